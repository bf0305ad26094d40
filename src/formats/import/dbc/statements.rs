//! The statements of a DBC file that bear on timing.
//!
//! `can-dbc` gets them one at a time: it refuses a whole file for one odd signal or comment, and it knows no places.
//! It also cuts identifiers to fit and reads decimals as floats, so those two are taken from the text.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::Arc;

use can_dbc::{AttributeDefinition, AttributeValue, AttributeValueType, Dbc};

use crate::formats::import::Notes;
use crate::formats::import::names::squashed;
use crate::formats::network::MAX_MESSAGES;
use crate::model::{Problem, Source, Span};

const MAX_STATEMENTS: usize = 2_000_000;
const MAX_ODD_LINES: usize = 10_000;
const MAX_VALUE_BYTES: usize = 200;
const MAX_STATEMENT_BYTES: usize = 64 << 10;
const MAX_ATTRIBUTE_VALUES: usize = 500_000;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Attribute {
    Cycle,
    FastCycle,
    Delay,
    SendType,
    SignalSendType,
    Format,
    RateSwitch,
    Bitrate,
    DataBitrate,
    BusType,
    Protocol,
}

impl Attribute {
    fn named(name: &str) -> Option<Self> {
        Some(match squashed(name).as_str() {
            "genmsgcycletime" | "cycletime" => Self::Cycle,
            "genmsgcycletimefast" | "genmsgcycletimeactive" => Self::FastCycle,
            "genmsgdelaytime" => Self::Delay,
            "genmsgsendtype" | "sendtype" => Self::SendType,
            "gensigsendtype" => Self::SignalSendType,
            "vframeformat" => Self::Format,
            "canfdbrs" => Self::RateSwitch,
            "baudrate" => Self::Bitrate,
            "baudratecanfd" => Self::DataBitrate,
            "bustype" => Self::BusType,
            "protocoltype" => Self::Protocol,
            _ => return None,
        })
    }
}

pub(super) struct Value {
    /// For an enumeration, the label.
    pub text: String,
    pub span: Span,
}

pub(super) struct Message {
    /// With the flag for an extended identifier.
    pub raw_id: u64,
    pub name: String,
    pub bytes: u64,
    pub sender: Option<String>,
    pub multiplexed: bool,
    pub span: Span,
}

#[derive(Default)]
pub(super) struct Database {
    pub messages: Vec<Message>,
    /// By the frame that they, or their signals, belong to; `None` for the bus.
    values: HashMap<(Attribute, Option<u64>), Vec<Value>>,
    defaults: HashMap<Attribute, Value>,
    labels: HashMap<Attribute, Vec<String>>,
    value_count: usize,
    odd_lines: usize,
    /// From the obsolete `BS_` section.
    pub bit_timing: Option<Value>,
}

impl Database {
    pub fn parse(source: &Arc<Source>, notes: &mut Notes) -> Result<Self, Problem> {
        let mut database = Self::default();
        let mut scanner = Scanner { text: &source.text, at: 0 };
        for (count, bytes) in std::iter::from_fn(|| scanner.statement()).enumerate() {
            let span = Span::new(source, bytes.clone());
            if count == MAX_STATEMENTS || database.odd_lines > MAX_ODD_LINES {
                let limit = format!("{MAX_STATEMENTS} statements or {MAX_ODD_LINES} unreadable lines");
                return Err(Problem::at(&span, format!("the file has more than the limit of {limit}")));
            }
            database.take(&source.text[bytes], span, notes)?;
        }
        for ((attribute, _), values) in &mut database.values {
            let Some(labels) = database.labels.get(attribute) else { continue };
            for value in values {
                if let Some(label) = value.text.parse().ok().and_then(|index: usize| labels.get(index)) {
                    value.text = label.chars().take(100).collect();
                }
            }
        }
        Ok(database)
    }

    pub fn all(&self, attribute: Attribute, frame: Option<u64>) -> &[Value] {
        self.values.get(&(attribute, frame)).map_or(&[], Vec::as_slice)
    }

    pub fn own(&self, attribute: Attribute, frame: Option<u64>) -> Option<&Value> {
        self.all(attribute, frame).last()
    }

    pub fn default_of(&self, attribute: Attribute) -> Option<&Value> {
        self.defaults.get(&attribute)
    }

    pub fn get(&self, attribute: Attribute, frame: Option<u64>) -> Option<&Value> {
        self.own(attribute, frame).or(self.default_of(attribute))
    }

    fn take(&mut self, text: &str, span: Span, notes: &mut Notes) -> Result<(), Problem> {
        let keyword = first_word(text);
        let rest = text[keyword.len()..].trim();
        match keyword {
            // `NS_` lists the keywords, one a line.
            _ if rest.is_empty() && keyword != "BO_" => {}
            "BO_" => self.message(text, span)?,
            "BA_" | "BA_DEF_" | "BA_DEF_DEF_" => match rest.split('"').nth(1).map(Attribute::named) {
                Some(Some(attribute)) => self.attribute(attribute, text, span)?,
                Some(None) if rest.ends_with(';') => {
                    notes.skip("signals, comments, and attributes that say nothing of timing", "")
                }
                _ => self.note_odd(text, &span, notes),
            },
            "BS_" => {
                let rate = rest.split(':').nth(1).map(str::trim).filter(|rate| !rate.is_empty());
                self.bit_timing = rate.map(|rate| Value { text: rate.into(), span });
            }
            "SG_" => {
                let multiplexer = rest.split(':').next().and_then(|head| head.split_whitespace().nth(1)) == Some("M");
                self.messages.last_mut().into_iter().for_each(|message| message.multiplexed |= multiplexer);
                notes.skip("signals, comments, and attributes that say nothing of timing", "");
            }
            _ if is_keyword(keyword) => {}
            _ => self.note_odd(text, &span, notes),
        }
        Ok(())
    }

    fn note_odd(&mut self, text: &str, span: &Span, notes: &mut Notes) {
        self.odd_lines += 1;
        // With these marks it could be a damaged frame or attribute.
        match text.contains([':', '"']) || text.starts_with("BA_") {
            true => notes.doubt("lines that could not be read", format!("line {}", span.line())),
            false => notes.skip("stray text", format!("line {}", span.line())),
        }
    }

    fn message(&mut self, text: &str, span: Span) -> Result<(), Problem> {
        let malformed = || Problem::at(&span, "this frame cannot be read").help("expected `BO_ ID NAME: BYTES SENDER`");
        let (head, tail) = text.split_once(':').ok_or_else(malformed)?;
        let (mut head, mut tail) = (head.split_whitespace().skip(1), tail.trim_end_matches(';').split_whitespace());
        let raw_id = head.next().and_then(|id| id.parse().ok()).ok_or_else(malformed)?;
        let name = head.collect::<Vec<_>>().join(" ");
        // Real files have names that the grammar forbids, so the parser sees stand-ins.
        let plain = format!("BO_ 0 name: {} sender", tail.next().unwrap_or_default());
        let bytes = parsed(&plain).and_then(|dbc| Some(dbc.messages.first()?.size)).ok_or_else(malformed)?;
        // One more than a bus may have, for the pseudo-frame.
        if self.messages.len() > MAX_MESSAGES {
            return Err(Problem::at(&span, format!("a bus may have at most {MAX_MESSAGES} frames")));
        }
        let sender = tail.next().filter(|sender| !sender.eq_ignore_ascii_case("Vector__XXX")).map(String::from);
        self.messages.push(Message { raw_id, name, bytes, sender, multiplexed: false, span });
        Ok(())
    }

    fn attribute(&mut self, attribute: Attribute, text: &str, span: Span) -> Result<(), Problem> {
        self.value_count += 1;
        if self.value_count > MAX_ATTRIBUTE_VALUES {
            return Err(Problem::at(
                &span,
                format!("a file may have at most {MAX_ATTRIBUTE_VALUES} timing attributes"),
            ));
        }
        let malformed = || Problem::at(&span, "this attribute cannot be read, and it bears on timing");
        // Only an enumeration's definition says anything that is needed.
        if first_word(text) == "BA_DEF_" && !text.contains("ENUM") {
            return Ok(());
        }
        let dbc = parsed(text).ok_or_else(malformed)?;
        let value = |value: &AttributeValue| {
            let text = match value {
                AttributeValue::String(text) => text.trim(),
                _ => text.trim_end_matches(';').trim_end().rsplit([' ', '\t', '\n', '"']).next().unwrap_or_default(),
            };
            if text.len() > MAX_VALUE_BYTES {
                Err(malformed())
            } else {
                Ok(Value { text: text.into(), span: span.clone() })
            }
        };
        if let Some(
            AttributeDefinition::Message(_, kind)
            | AttributeDefinition::Signal(_, kind)
            | AttributeDefinition::Plain(_, kind),
        ) = dbc.attribute_definitions.first()
            && let AttributeValueType::Enum(labels) = kind
        {
            self.labels.insert(attribute, labels.clone());
        }
        if let Some(default) = dbc.attribute_defaults.first() {
            self.defaults.insert(attribute, value(&default.value)?);
        }
        if let Some(of_bus) = dbc.attribute_values_database.first() {
            self.values.entry((attribute, None)).or_default().push(value(&of_bus.value)?);
        }
        let of_frame = dbc.attribute_values_message.first().map(|each| &each.value);
        if let Some(of_frame) = of_frame.or(dbc.attribute_values_signal.first().map(|each| &each.value)) {
            let id = text.split('"').nth(2).and_then(|rest| rest.split_whitespace().nth(1)?.parse().ok());
            self.values.entry((attribute, Some(id.ok_or_else(malformed)?))).or_default().push(value(of_frame)?);
        }
        Ok(())
    }
}

fn parsed(statement: &str) -> Option<Dbc> {
    let line = (statement.len() <= MAX_STATEMENT_BYTES).then(|| statement.replace('\n', " ") + "\n")?;
    Dbc::try_from(line.as_str()).ok()
}

fn first_word(text: &str) -> &str {
    text.split(|c: char| !c.is_ascii_alphanumeric() && c != '_').next().unwrap_or_default()
}

fn is_keyword(word: &str) -> bool {
    const KEYWORDS: &str = "BO_ SG_ BA_ CM_ VAL_ VERSION NS_ BS_ BU_ EV_ BA_DEF_ BA_DEF_DEF_ BA_REL_ BA_DEF_REL_ \
        BA_DEF_DEF_REL_ VAL_TABLE_ BO_TX_BU_ SIG_GROUP_ SIG_VALTYPE_ SG_MUL_VAL_ ENVVAR_DATA_ EV_DATA_ SGTYPE_ \
        SGTYPE_VAL_ SIG_TYPE_REF_ SIGTYPE_VALTYPE_ BA_SGTYPE_ BA_DEF_SGTYPE_ CAT_ CAT_DEF_ FILTER NS_DESC_";
    KEYWORDS.split_ascii_whitespace().any(|keyword| keyword == word)
}

struct Scanner<'a> {
    text: &'a str,
    at: usize,
}

impl Scanner<'_> {
    fn line_end(&self, from: usize) -> usize {
        self.text[from..].find('\n').map_or(self.text.len(), |length| from + length)
    }

    /// A statement ends at `;`. One that takes none ends with its line, and one that lacks it at the next keyword.
    fn statement(&mut self) -> Option<Range<usize>> {
        loop {
            self.at = self.text.len() - self.text[self.at..].trim_start().len();
            if !self.text[self.at..].starts_with("//") {
                break;
            }
            self.at = self.line_end(self.at);
        }
        let (start, bytes) = (self.at, self.text.as_bytes());
        let keyword = first_word(&self.text[start..]);
        let one_line = !is_keyword(keyword) || matches!(keyword, "BO_" | "SG_" | "VERSION" | "NS_" | "BS_" | "BU_");
        let mut end = start;
        while let Some(byte) = bytes.get(self.at) {
            match byte {
                b'\n' if one_line || end == start + keyword.len() || self.keyword_follows(start..end) => break,
                b'/' if bytes.get(self.at + 1) == Some(&b'/') => self.at = self.line_end(self.at),
                b'"' if bytes[..self.at].last() != Some(&b'\\') => {
                    self.at = self.string_end(one_line);
                    end = self.at;
                }
                _ if byte.is_ascii_whitespace() => self.at += 1,
                _ => {
                    self.at += 1;
                    end = self.at;
                    if *byte == b';' {
                        break;
                    }
                }
            }
        }
        (start < self.text.len()).then_some(start..end)
    }

    /// Whether the next line starts a statement, and does not just name the object of the one so far.
    fn keyword_follows(&self, so_far: Range<usize>) -> bool {
        let word = first_word(self.text[self.at + 1..].trim_start_matches([' ', '\t']));
        let so_far = &self.text[so_far];
        let awaits_object = so_far.len() < 100
            && so_far.starts_with("BA_ ")
            && so_far.ends_with('"')
            && so_far.matches('"').count() == 2;
        is_keyword(word) && !awaits_object
    }

    /// A string may go on over lines only if `;` follows it, so a stray quote cannot hide the statements after it.
    fn string_end(&self, one_line: bool) -> usize {
        let ends_statement = |at: usize| self.text[at..].trim_start().starts_with(';');
        let ends_line = |at: usize| self.text[at..].trim_start_matches([' ', '\t', ';']).starts_with('\n');
        let quotes = self.text[self.at + 1..].match_indices('"').map(|(length, _)| self.at + length + 2);
        let mut closing =
            quotes.filter(|end| self.text.as_bytes()[end - 2] != b'\\' || ends_statement(*end) && ends_line(*end));
        match closing.next() {
            Some(end) if !self.text[self.at..end].contains('\n') || !one_line && ends_statement(end) => end,
            _ => self.line_end(self.at),
        }
    }
}
