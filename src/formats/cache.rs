//! Analysed interfaces kept between runs.
//!
//! An entry is named by a hash of all that it depends on and starts with a hash of that name and its content, so a
//! damaged or misplaced one is never used. Entries appear by renaming, so concurrent runs see whole ones or none.

use std::path::PathBuf;
use std::sync::Arc;

use super::files;
use crate::interface::Interface;
use crate::model::Source;

pub(crate) struct Cache {
    folder: PathBuf,
    /// The analysis and its options.
    recipe: String,
}

impl Cache {
    pub fn new(folder: PathBuf, recipe: &str) -> Self {
        Self { folder, recipe: format!("{} {recipe}", env!("CARGO_PKG_VERSION")) }
    }

    fn key(&self, source: &Source) -> String {
        // The file's name counts, as it names a component that has no name of its own.
        files::sha256(format!("{}\0{:?}\0{}", self.recipe, source.path.file_stem(), source.text))
    }

    fn seal(key: &str, content: &[u8]) -> String {
        files::sha256([key.as_bytes(), content].concat())
    }

    pub fn get(&self, source: &Arc<Source>) -> Option<Interface> {
        let key = self.key(source);
        let entry = files::read_bytes(&self.folder.join(&key)).ok()?;
        let (_, content) = entry
            .split_at_checked(key.len())
            .filter(|(seal, content)| *seal == Self::seal(&key, content).as_bytes())?;
        let mut interface: Interface = postcard::from_bytes(content).ok()?;
        interface.spans_mut().for_each(|span| span.source = source.clone());
        Some(interface)
    }

    /// A cache that cannot be written only costs time, so failures are not reported.
    pub fn put(&self, source: &Source, interface: &Interface) {
        let key = self.key(source);
        if let Ok(content) = postcard::to_stdvec(interface) {
            _ = files::write(&self.folder.join(&key), [Self::seal(&key, &content).as_bytes(), &content].concat());
        }
    }
}
