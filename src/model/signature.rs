//! Method signatures, compared by their types.

use serde::{Deserialize, Serialize};

/// A signature as written, such as `(id: u32) -> f32`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Signature {
    pub text: String,
    types: String,
}

impl Signature {
    pub fn parse(text: &str) -> Result<Self, String> {
        let compact: String = text.replace("->", "→").split_whitespace().collect();
        let (mut types, mut open, mut argument_start) = (String::new(), Vec::new(), 0);
        let mut characters = compact.chars().peekable();
        while let Some(character) = characters.next() {
            match character {
                '(' => open.push(')'),
                '[' => open.push(']'),
                '{' => open.push('}'),
                '<' => open.push('>'),
                ')' | ']' | '}' | '>' if open.pop() != Some(character) => {
                    return Err(format!("the signature `{text}` has an unmatched `{character}`"));
                }
                ':' if characters.next_if_eq(&':').is_some() => types.push(':'),
                ':' if open == [')'] => {
                    types.truncate(argument_start);
                    continue;
                }
                _ => {}
            }
            types.push(character);
            if open == [')'] && matches!(character, '(' | ',') {
                argument_start = types.len();
            }
        }
        if let Some(missing) = open.last() {
            return Err(format!("the signature `{text}` lacks a closing `{missing}`"));
        }
        let types = types.replace(",)", ")");
        Ok(Self { text: text.trim().into(), types: types.strip_suffix("→()").unwrap_or(&types).into() })
    }

    pub fn agrees_with(&self, other: &Self) -> bool {
        self.types == other.types
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn agree(a: &str, b: &str) -> bool {
        Signature::parse(a).unwrap().agrees_with(&Signature::parse(b).unwrap())
    }

    #[test]
    fn ignores_spacing_and_argument_names_only() {
        assert!(agree("(id: u32, at: geo::Point) -> f32", "( u32,where:geo::Point )->f32"));
        assert!(agree("(m: Map<a, b>, t: (u8, u8))", "(Map<a,b>, (u8,u8)) -> ()"));
        assert!(!agree("(id: u32) -> f32", "(id: u32) -> f64"));
        assert!(!agree("(a::T)", "(b::T)"));
        assert!(!agree("(a: u8, b: u16)", "(b: u16, a: u8)"));
        assert!(Signature::parse("(a: Vec<u8)").is_err());
    }
}
