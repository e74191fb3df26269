//! Bringing a pretrained encoder's files into the hub's cache, each of them whole or not at all.

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow, bail, ensure};

use super::download::{DownloadKind, Downloader, Progress, Unfinished, is_loopback};
use super::retry::SystemClock;
use crate::files::hub::{self, HubRepository};
use crate::files::write_atomic;
use crate::score::neural::encoder::{Digest, Origin, Pretrained};

const HUB: &str = "https://huggingface.co";

/// Where an encoder's files are taken from.
pub enum Supplier {
    /// A server that answers at `ENDPOINT/REPOSITORY/resolve/REVISION/FILE`.
    Endpoint(String),
    Folder(PathBuf),
}

impl Supplier {
    /// The address or folder that the user named, or else the hub.
    pub fn new(from: Option<&str>) -> Result<Self> {
        let Some(from) = from else {
            let is_set = |value: String| ["1", "on", "yes", "true"].contains(&value.to_lowercase().as_str());
            ensure!(
                !hub::variable("HF_HUB_OFFLINE").is_some_and(is_set),
                "HF_HUB_OFFLINE is set, so nothing is downloaded; unset it, or give `conjunct fetch` a copy with --from DIR"
            );
            let endpoint = hub::variable("HF_ENDPOINT").unwrap_or_else(|| HUB.to_owned());
            return Ok(Self::Endpoint(endpoint.trim_end_matches('/').to_owned()));
        };
        if from.starts_with("http://") || from.starts_with("https://") {
            return Ok(Self::Endpoint(from.trim_end_matches('/').to_owned()));
        }
        let folder = PathBuf::from(from.strip_prefix("file://").unwrap_or(from));
        ensure!(folder.is_dir(), "{from} is neither a folder nor an http(s) address");
        Ok(Self::Folder(folder))
    }
}

impl std::fmt::Display for Supplier {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Endpoint(endpoint) => f.write_str(endpoint),
            Self::Folder(folder) => folder.display().fmt(f),
        }
    }
}

/// A folder for unfinished files, on the same disk as their destination. One fetch at a time may use it.
struct StagingFolder {
    folder: PathBuf,
    _lock: fs::File,
}

impl StagingFolder {
    /// `home` is the folder that finished files go to.
    fn beside(home: &Path) -> Result<Self> {
        // The hub's clients take every folder under `snapshots` for a revision, so this lies a level higher.
        let above = home.ancestors().nth(2).context("the encoder has no folder")?;
        let folder = above.join(".conjunct");
        let cannot = || format!("cannot write in {}", above.display());
        fs::create_dir_all(&folder).with_context(cannot)?;
        let lock = fs::File::create(above.join(".conjunct.lock")).with_context(cannot)?;
        ensure!(!matches!(lock.try_lock(), Err(fs::TryLockError::WouldBlock)), "another fetch of it is running");
        Ok(Self { folder, _lock: lock })
    }

    fn downloader<'a>(&'a self, endpoint: &str, progress: &'a dyn Progress) -> Downloader<'a> {
        Downloader::new(&self.folder, is_loopback(endpoint), &SystemClock, progress)
    }

    fn copy_in(&self, source: &Path) -> Result<PathBuf> {
        let draft = self.folder.join("copy");
        // Unlike `fs::copy`, this does not pass on a read-only source's permissions.
        let copy = || std::io::copy(&mut fs::File::open(source)?, &mut fs::File::create(&draft)?);
        if let Err(error) = copy() {
            fs::remove_file(&draft).ok();
            bail!("cannot copy {} into {}: {error}", source.display(), self.folder.display());
        }
        Ok(draft)
    }

    fn remove(self) {
        fs::remove_dir_all(&self.folder).ok();
    }
}

fn move_into(folder: &Path, name: &str, draft: &Path) -> Result<()> {
    let moved = || {
        fs::File::options().append(true).open(draft)?.sync_all()?;
        fs::create_dir_all(folder)?;
        fs::rename(draft, folder.join(name))
    };
    moved().with_context(|| format!("cannot write {}", folder.join(name).display()))
}

/// Puts the files that an adapter names in their folder, and returns that. Those that are there and whole stay,
/// unless `again` is set.
pub fn install(origin: &Origin, supplier: &Supplier, again: bool, progress: &dyn Progress) -> Result<PathBuf> {
    origin.check()?;
    let home = origin.home()?;
    let staging = StagingFolder::beside(&home)?;
    progress.expect(origin.files.len());
    for (name, digest) in &origin.files {
        let target = home.join(name);
        if again || !target.is_file() || digest.fault_in(&target)?.is_some() {
            let draft = stage_file(origin, name, digest, supplier, &staging, progress).map_err(with_advice)?;
            move_into(&home, name, &draft)?;
        }
        progress.arrived(1);
    }
    staging.remove();
    Ok(home)
}

/// Tells the user how to go on after a download that did not finish.
fn with_advice(error: anyhow::Error) -> anyhow::Error {
    match error.downcast_ref::<Unfinished>() {
        Some(unfinished) if unfinished.is_write_failure => {
            anyhow!("{error:#}; make room there, or let HF_HOME name another folder")
        }
        Some(_) => anyhow!("{error:#}; trying again resumes it, and `conjunct fetch` takes a copy with --from DIR"),
        None => error,
    }
}

/// Brings one file into the staging folder, and checks it.
fn stage_file(
    origin: &Origin,
    name: &str,
    digest: &Digest,
    supplier: &Supplier,
    staging: &StagingFolder,
    progress: &dyn Progress,
) -> Result<PathBuf> {
    let on_hub = origin.on_hub().map(|(repository, commit)| format!("{repository}/resolve/{commit}/{name}"));
    let (draft, source) = match supplier {
        Supplier::Folder(folder) => {
            let mut places = [name].into_iter().chain(on_hub.as_deref()).map(|path| folder.join(path));
            let source = places.find(|path| path.is_file()).with_context(|| format!("{supplier} has no {name}"))?;
            (staging.copy_in(&source)?, source.display().to_string())
        }
        Supplier::Endpoint(endpoint) => {
            let path = on_hub.context("it is not from the hub; --from DIR names a copy of its folder")?;
            let url = format!("{endpoint}/{path}");
            let file = staging.downloader(endpoint, progress).get(&url, DownloadKind::Model)?.into_file()?;
            (file.with_context(|| format!("there is nothing at {url}"))?, url)
        }
    };
    if let Some(fault) = digest.fault_in(&draft)? {
        fs::remove_file(&draft)?;
        bail!("{source} {fault}");
    }
    Ok(draft)
}

/// The encoder that `--encoder` names: a folder, or `NAME` or `NAME@REVISION` on the hub. What the hub's cache
/// lacks of it is downloaded.
pub fn pretrained(argument: &str, progress: &dyn Progress) -> Result<Pretrained> {
    let (name, revision) = argument.split_once('@').unwrap_or((argument, hub::MAIN));
    let may_be_on_hub = hub::is_safe_part(revision) && !Path::new(argument).exists();
    let repository = match HubRepository::new(name) {
        Some(repository) if may_be_on_hub => repository,
        _ => return Ok(Pretrained::in_folder(argument.as_ref())),
    };
    let noted = fs::read_to_string(repository.reference(revision)?).unwrap_or_default();
    let mut commit = if hub::is_safe_part(noted.trim()) { noted.trim().to_owned() } else { revision.to_owned() };
    let has = |commit: &str, file: &str| repository.snapshot(commit).is_ok_and(|folder| folder.join(file).is_file());
    let has_tokenizer = has(&commit, "tokenizer.json") || has(&commit, "vocab.txt");
    if !(has(&commit, "config.json") && has(&commit, "model.safetensors") && has_tokenizer) {
        commit = download_model(&repository, revision, progress)
            .with_context(|| format!("there is no folder {argument}, and no model of that name could be fetched"))?;
    }
    Ok(Pretrained { folder: repository.snapshot(&commit)?, name: name.to_owned(), revision: Some(commit) })
}

/// Downloads what training needs of a model, and returns the commit that the revision stands for.
fn download_model(repository: &HubRepository, revision: &str, progress: &dyn Progress) -> Result<String> {
    let endpoint = Supplier::new(None)?.to_string();
    let url = |revision: &str, file: &str| format!("{endpoint}/{repository}/resolve/{revision}/{file}");
    // The commit names the folder to download into, so it is asked for first. That writes nothing.
    let probe = Downloader::new("".as_ref(), is_loopback(&endpoint), &SystemClock, progress);
    let stated = probe.header_of(&url(revision, "config.json"), "x-repo-commit")?;
    let commit = stated.filter(|commit| hub::is_safe_part(commit)).unwrap_or_else(|| revision.to_owned());
    let home = repository.snapshot(&commit)?;
    let staging = StagingFolder::beside(&home)?;
    let downloader = staging.downloader(&endpoint, progress);
    progress.note(&format!("downloading {repository} from {endpoint} into {}", home.display()));
    // The weights come last, so that a model that has them has its other files too.
    for name in ["config.json", "tokenizer_config.json", "tokenizer.json", "vocab.txt", "model.safetensors"] {
        if home.join(name).is_file() || name == "vocab.txt" && home.join("tokenizer.json").is_file() {
            continue;
        }
        match downloader.get(&url(&commit, name), DownloadKind::Model)?.into_file()? {
            Some(draft) => move_into(&home, name, &draft)?,
            None if matches!(name, "config.json" | "model.safetensors") => {
                bail!("there is nothing at {}", url(&commit, name));
            }
            None => {}
        }
    }
    if commit != revision {
        write_atomic(&repository.reference(revision)?, commit.as_bytes())?;
    }
    staging.remove();
    Ok(commit)
}
