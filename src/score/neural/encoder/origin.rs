//! Which pretrained encoder an adapter was trained on, and where this machine has its files.

use std::collections::BTreeMap;
use std::fmt;
use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use serde::{Deserialize, Serialize};
use sha2::{Digest as _, Sha256};

use crate::files::hub::{self, HubRepository};
use crate::files::places;
use crate::flag_advice;

/// What identifies a file's contents.
#[derive(Clone, PartialEq, Eq, Debug, Serialize, Deserialize)]
pub struct Digest {
    pub bytes: u64,
    pub sha256: String,
}

impl Digest {
    pub fn of(path: &Path) -> Result<Self> {
        let cannot = || format!("cannot read {}", path.display());
        let mut file = File::open(path).with_context(cannot)?;
        let mut hasher = Sha256::new();
        let mut buffer = vec![0; 1 << 20];
        let mut bytes = 0;
        loop {
            let count = file.read(&mut buffer).with_context(cannot)?;
            if count == 0 {
                break;
            }
            hasher.update(&buffer[..count]);
            bytes += count as u64;
        }
        Ok(Self { bytes, sha256: hasher.finalize().iter().map(|byte| format!("{byte:02x}")).collect() })
    }

    /// How a file of this size differs, if it does.
    pub fn fault_in_size(&self, size: u64) -> Option<String> {
        let expected = self.bytes;
        match size.cmp(&expected) {
            std::cmp::Ordering::Equal => None,
            std::cmp::Ordering::Less => {
                Some(format!("is cut off or is another file: it has {size} of {expected} bytes"))
            }
            std::cmp::Ordering::Greater => Some(format!("is another file: it has {size} bytes, not {expected}")),
        }
    }

    /// How the file differs, if it does.
    pub fn fault_in(&self, path: &Path) -> Result<Option<String>> {
        let found = Self::of(path)?;
        if found.sha256 == self.sha256 {
            return Ok(None);
        }
        let damaged = || format!("is damaged or is another file: its SHA-256 is {}, not {}", found.sha256, self.sha256);
        Ok(Some(self.fault_in_size(found.bytes).unwrap_or_else(damaged)))
    }
}

/// The pretrained encoder that an adapter was trained on: where it came from, and the digests of its files.
#[derive(Clone, PartialEq, Eq, Debug, Serialize, Deserialize)]
pub struct Origin {
    /// The model's name on the hub, or else the folder that it was read from.
    pub name: String,
    /// The commit on the hub. A folder has none.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub revision: Option<String>,
    /// The files that the encoder is read from, by name.
    pub files: BTreeMap<String, Digest>,
}

/// An encoder that a user has named for training.
#[derive(Clone, Debug)]
#[cfg_attr(not(any(test, feature = "torch")), expect(dead_code))]
pub struct Pretrained {
    pub folder: PathBuf,
    /// The model's name on the hub, or else the folder's whole path.
    pub name: String,
    /// The commit on the hub. A folder has none.
    pub revision: Option<String>,
}

impl Pretrained {
    pub fn in_folder(folder: &Path) -> Self {
        let folder = crate::files::resolve(folder);
        Self { name: folder.display().to_string(), folder, revision: None }
    }
}

/// The error of a scorer whose encoder has not been fetched, or has been damaged since.
#[derive(Debug)]
pub struct MissingEncoder {
    pub origin: Origin,
    /// What is wrong with the copy that was found, if there is one.
    pub fault: Option<String>,
    /// The name that the user gave the scorer, once that is known.
    pub scorer: Option<String>,
}

impl fmt::Display for MissingEncoder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.fault {
            Some(fault) => f.write_str(fault)?,
            None => write!(f, "its encoder, {}, is not on this machine", self.origin.name)?,
        }
        let Some(scorer) = &self.scorer else { return Ok(()) };
        let scorer = shlex::try_quote(scorer).unwrap_or(scorer.into());
        match self.origin.on_hub() {
            Some(_) => write!(f, "; `conjunct fetch {scorer}` downloads it ({})", self.origin.size()),
            None => f.write_str(flag_advice::FETCH_FROM_FOLDER),
        }
    }
}

impl std::error::Error for MissingEncoder {}

impl Origin {
    /// The size of all its files, as a user is told it.
    pub fn size(&self) -> String {
        let bytes = self.files.values().fold(0_u64, |sum, file| sum.saturating_add(file.bytes));
        format!("{} MB", bytes.div_ceil(1_000_000))
    }

    /// The repository and the commit, unless the encoder came from a folder.
    pub fn on_hub(&self) -> Option<(HubRepository, &str)> {
        Some((HubRepository::new(&self.name)?, self.revision.as_deref()?))
    }

    /// A model file may come from anyone, and these names become paths and addresses.
    pub fn check(&self) -> Result<()> {
        let mut parts = self.files.keys().chain(&self.revision);
        let is_named_well = self.revision.is_none() || self.on_hub().is_some();
        ensure!(is_named_well && parts.all(|part| hub::is_safe_part(part)), "the names of its encoder are damaged");
        Ok(())
    }

    /// The folder in which `conjunct fetch` puts the files.
    pub fn home(&self) -> Result<PathBuf> {
        if let Some((repository, commit)) = self.on_hub() {
            return repository.snapshot(commit);
        }
        let digests: Vec<&str> = self.files.values().map(|file| file.sha256.as_str()).collect();
        Ok(places::data()?.join("encoders").join(format!("{:016x}", crate::text::hash(&digests.concat()))))
    }

    /// The folders that may hold the files, the likeliest first.
    pub fn folders(&self) -> Result<Vec<PathBuf>> {
        let mut folders = vec![self.home()?];
        match self.on_hub() {
            Some((repository, _)) => folders.extend(repository.cached_snapshots()),
            None => folders.push(PathBuf::from(&self.name)),
        }
        Ok(folders)
    }

    /// Whether some folder has files of the right sizes. This is quick, since it reads none of them.
    pub fn seems_present(&self) -> bool {
        let has_all = |folder: &PathBuf| {
            let has = |name: &str, bytes: u64| folder.join(name).metadata().is_ok_and(|file| file.len() == bytes);
            self.files.iter().all(|(name, digest)| has(name, digest.bytes))
        };
        self.folders().is_ok_and(|folders| folders.iter().any(has_all))
    }

    /// The first folder that has all the files as they should be. `is_known` may vouch for a file, which is then
    /// not read.
    pub fn find(&self, is_known: impl Fn(&Path) -> bool) -> Result<PathBuf> {
        self.check()?;
        let mut first_fault = None;
        for folder in self.folders()? {
            if !self.files.keys().all(|name| folder.join(name).is_file()) {
                continue;
            }
            match self.fault_in(&folder, &is_known)? {
                None => return Ok(folder),
                Some(fault) => first_fault = first_fault.or(Some(fault)),
            }
        }
        Err(MissingEncoder { origin: self.clone(), fault: first_fault, scorer: None }.into())
    }

    fn fault_in(&self, folder: &Path, is_known: impl Fn(&Path) -> bool) -> Result<Option<String>> {
        for (name, digest) in &self.files {
            let path = folder.join(name);
            if !is_known(&path)
                && let Some(fault) = digest.fault_in(&path)?
            {
                return Ok(Some(format!("{} {fault}", path.display())));
            }
        }
        Ok(None)
    }
}
