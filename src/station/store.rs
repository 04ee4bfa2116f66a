//! Small documents that survive a restart, such as EEPROM images and what the board was taught.

use std::collections::{BTreeMap, BTreeSet};

use anyhow::{Context, bail};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::Value;

/// The version of every document's format.
const VERSION: u32 = 1;

#[derive(Serialize, Deserialize)]
struct Document<T> {
    version: u32,
    data: T,
}

/// The documents by name. Each is the file `<name>.json` in the state directory.
#[derive(Debug, Default, Clone)]
pub struct Store {
    documents: BTreeMap<String, Value>,
    changed: BTreeSet<String>,
}

impl Store {
    /// Adds a document as it was read from its file.
    pub fn load(&mut self, name: &str, content: &str) -> anyhow::Result<()> {
        let document: Document<Value> =
            serde_json::from_str(content).with_context(|| damaged(name))?;
        if document.version != VERSION {
            bail!(
                "{name}.json has format version {}, and this bosmodem reads version {VERSION}",
                document.version
            );
        }
        self.documents.insert(name.into(), document.data);
        Ok(())
    }

    pub fn get<T: DeserializeOwned>(&self, name: &str) -> anyhow::Result<Option<T>> {
        self.documents.get(name).map(T::deserialize).transpose().with_context(|| damaged(name))
    }

    pub fn put<T: Serialize>(&mut self, name: &str, data: &T) {
        match serde_json::to_value(data) {
            Ok(data) if self.documents.get(name) == Some(&data) => {}
            Ok(data) => {
                self.documents.insert(name.into(), data);
                self.changed.insert(name.into());
            }
            Err(error) => tracing::error!("{name} cannot be stored: {error}"),
        }
    }

    /// The names and file contents of the documents that changed since the last call.
    pub(super) fn take_changes(&mut self) -> impl Iterator<Item = (String, String)> {
        std::mem::take(&mut self.changed).into_iter().filter_map(|name| {
            let document = Document { version: VERSION, data: self.documents.get(&name)? };
            Some((name, serde_json::to_string_pretty(&document).ok()? + "\n"))
        })
    }
}

fn damaged(name: &str) -> String {
    format!(
        "{name}.json in the state directory is damaged; repair it, or remove it to start afresh"
    )
}
