//! Bringing a treebank's files from a mirror into a folder, in as few requests as the mirror allows.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicUsize, Ordering};

use anyhow::{Context, Result, ensure};
use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::archive;
use super::download::{DownloadKind, Downloader, Progress, Retrieval};
use super::mirror::{FileLocation, Mirror};
use crate::corpus::catalogue::{PinnedRepository, PublishedTreebank, SplitFiles};

const CONNECTIONS: usize = 4;

/// A file of a repository, and where its copy goes.
struct WantedFile {
    /// The file's path in the repository.
    path: String,
    target: PathBuf,
    /// Whether it is an error if the mirror lacks the file.
    is_required: bool,
}

/// How a mirror has turned out to hold a repository.
enum RepositoryForm {
    Archive(PathBuf),
    Files,
}

/// Brings the files of one treebank from a mirror, and remembers what it learns of the mirror's layout.
pub struct Gatherer<'a> {
    mirror: &'a Mirror,
    downloader: Downloader<'a>,
    progress: &'a dyn Progress,
    forms: FxHashMap<PinnedRepository, RepositoryForm>,
    /// The index, among the places of [`Mirror::file`], at which the last single file was found. The next is looked
    /// for there first.
    layout: AtomicUsize,
}

/// Unlike `fs::copy`, this does not pass on a mirror's read-only permissions.
fn copy(from: &Path, to: &Path) -> Result<()> {
    let copied = fs::File::open(from).and_then(|mut from| std::io::copy(&mut from, &mut fs::File::create(to)?));
    copied.map(drop).with_context(|| format!("cannot copy {} to {}", from.display(), to.display()))
}

fn create_folder(folder: &Path) -> Result<()> {
    fs::create_dir_all(folder).with_context(|| format!("cannot create {}", folder.display()))
}

impl<'a> Gatherer<'a> {
    pub fn new(mirror: &'a Mirror, downloader: Downloader<'a>, progress: &'a dyn Progress) -> Self {
        Self { mirror, downloader, progress, forms: FxHashMap::default(), layout: AtomicUsize::new(0) }
    }

    /// Fills `draft/[LAYER/]SPLIT/`. The folder of a split that the mirror does not have stays empty.
    pub fn gather(&mut self, treebank: &PublishedTreebank, draft: &Path) -> Result<()> {
        let mut documents = Vec::new();
        for layer in treebank.layers {
            let mut upstream = Vec::new();
            for split in layer.splits {
                let folder = draft.join(layer.folder).join(split.name);
                create_folder(&folder)?;
                let copies = self.mirror.copies_of(treebank.name(), layer, split.name)?;
                self.progress.expect(copies.len());
                for path in &copies {
                    copy(path, &folder.join(path.file_name().unwrap_or_default()))?;
                    self.progress.arrived(1);
                }
                if copies.is_empty() {
                    upstream.push((split.name, folder));
                }
            }
            documents.extend(self.documents(layer.files, &upstream, draft)?);
        }
        self.gather_files(treebank.repository, &documents)
    }

    /// The files of these splits, each of which is given with its folder. If the treebank lists its files, the lists
    /// are fetched and read.
    fn documents(&mut self, files: SplitFiles, splits: &[(&str, PathBuf)], draft: &Path) -> Result<Vec<WantedFile>> {
        let document = |path: String, folder: &Path, is_required| {
            let target = folder.join(path.rsplit('/').next().unwrap_or_default());
            WantedFile { path, target, is_required }
        };
        let (repository, list, path) = match files {
            SplitFiles::One(path) => {
                return Ok(splits.iter().map(|(name, to)| document(path(name), to, false)).collect());
            }
            SplitFiles::Listed { repository, list, path } => (repository, list, path),
        };
        let scratch = tempfile::tempdir_in(draft)?;
        let list_of =
            |split| WantedFile { path: list.path(split), target: scratch.path().join(split), is_required: false };
        let lists: Vec<WantedFile> = splits.iter().map(|(split, _)| list_of(split)).collect();
        self.gather_files(repository, &lists)?;
        let mut documents = Vec::new();
        for ((split, folder), found) in splits.iter().zip(&lists).filter(|(_, list)| list.target.exists()) {
            let text = String::from_utf8_lossy(&fs::read(&found.target)?).into_owned();
            let ids = list.ids(&text, split);
            let ids = ids.with_context(|| format!("{} is not a list of ids for the {split} split", found.path))?;
            documents.extend(ids.into_iter().map(|id| document(path(id), folder, true)));
        }
        Ok(documents)
    }

    /// Writes the wanted files to their targets, from the repository's archive or one by one.
    fn gather_files(&mut self, repository: PinnedRepository, wanted: &[WantedFile]) -> Result<()> {
        let Some(first) = wanted.first() else { return Ok(()) };
        let mut targets: FxHashMap<&str, Vec<&Path>> = FxHashMap::default();
        for file in wanted {
            targets.entry(&file.path).or_default().push(&file.target);
        }
        let count = targets.len();
        self.progress.expect(count);
        if !self.forms.contains_key(&repository) {
            let form = self.find_form(repository, &first.path)?;
            self.forms.insert(repository, form);
        }
        if let RepositoryForm::Archive(archive) = &self.forms[&repository] {
            archive::extract(archive, repository.commit, targets)
                .with_context(|| format!("cannot unpack the archive of {}", repository.name))?;
            self.progress.arrived(count);
            return wanted.iter().try_for_each(|file| self.check_arrived(file));
        }
        // Each path is asked for once, however many splits want it.
        let mut distinct = Vec::new();
        for file in wanted {
            if let Some(targets) = targets.remove(file.path.as_str()) {
                distinct.push((file, targets));
            }
        }
        let pool = rayon::ThreadPoolBuilder::new().num_threads(CONNECTIONS).build()?;
        pool.install(|| distinct.par_iter().try_for_each(|(file, targets)| self.gather_file(repository, file, targets)))
    }

    fn gather_file(&self, repository: PinnedRepository, file: &WantedFile, targets: &[&Path]) -> Result<()> {
        if let Some(found) = self.file(repository, &file.path)?.into_file()? {
            for target in targets {
                copy(&found, target)?;
            }
        }
        self.progress.arrived(1);
        self.check_arrived(file)
    }

    fn check_arrived(&self, file: &WantedFile) -> Result<()> {
        ensure!(!file.is_required || file.target.exists(), "{} does not have {}", self.mirror, file.path);
        Ok(())
    }

    /// Prefers the archive, unless the repository is huge and the mirror has its file at `sample`.
    fn find_form(&self, repository: PinnedRepository, sample: &str) -> Result<RepositoryForm> {
        if repository.is_huge && matches!(self.file(repository, sample)?, Retrieval::Found(_)) {
            return Ok(RepositoryForm::Files);
        }
        let places = self.mirror.archive(repository);
        let (_, answer) = self.first_found(places.iter().enumerate(), DownloadKind::Archive)?;
        Ok(match answer {
            Retrieval::Found(archive) => RepositoryForm::Archive(archive),
            Retrieval::Absent => RepositoryForm::Files,
            // Some servers answer 403, or with a page, for whatever they do not have.
            Retrieval::Refused(refusal) => {
                self.progress.note(&format!("{refusal}; asking for single files instead"));
                RepositoryForm::Files
            }
        })
    }

    fn file(&self, repository: PinnedRepository, path: &str) -> Result<Retrieval> {
        let places = self.mirror.file(repository, path);
        let from_last = places.iter().enumerate().cycle().skip(self.layout.load(Ordering::Relaxed));
        let (layout, answer) = self.first_found(from_last.take(places.len()), DownloadKind::File)?;
        if let Some(layout) = layout {
            self.layout.store(layout, Ordering::Relaxed);
        }
        Ok(answer)
    }

    /// Tries the numbered places in order, and gives the first file that is found, with the number of its place. If
    /// none is found, it gives the first refusal, or else `Absent`.
    fn first_found<'p>(
        &self,
        places: impl Iterator<Item = (usize, &'p FileLocation)>,
        kind: DownloadKind,
    ) -> Result<(Option<usize>, Retrieval)> {
        let mut refusal = None;
        for (number, place) in places {
            let answer = match place {
                FileLocation::Url(url) => self.downloader.get(url, kind)?,
                FileLocation::Path(path) if !path.is_file() => Retrieval::Absent,
                FileLocation::Path(path) if kind == DownloadKind::Archive => {
                    archive::check_whole(path).with_context(|| format!("cannot unpack {}", path.display()))?;
                    Retrieval::Found(path.clone())
                }
                FileLocation::Path(path) => Retrieval::Found(path.clone()),
            };
            match answer {
                Retrieval::Found(_) => return Ok((Some(number), answer)),
                Retrieval::Absent => {}
                Retrieval::Refused(_) => refusal = refusal.or(Some(answer)),
            }
        }
        Ok((None, refusal.unwrap_or(Retrieval::Absent)))
    }
}
