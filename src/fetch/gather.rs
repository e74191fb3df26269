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
use crate::corpus::catalogue::{Files, Published, Repository};

const CONNECTIONS: usize = 4;

struct WantedFile {
    /// In the repository.
    path: String,
    target: PathBuf,
    is_required: bool,
}

/// How a mirror has turned out to hold a repository.
enum Holding {
    Archive(PathBuf),
    Files,
}

pub struct Gatherer<'a> {
    mirror: &'a Mirror,
    downloader: Downloader<'a>,
    progress: &'a dyn Progress,
    holdings: FxHashMap<Repository, Holding>,
    /// The layout in which the last single file was found.
    layout: AtomicUsize,
}

/// Unlike `fs::copy`, this does not pass on a mirror's read-only permissions.
fn copy(from: &Path, to: &Path) -> Result<()> {
    let copied = fs::File::open(from).and_then(|mut from| std::io::copy(&mut from, &mut fs::File::create(to)?));
    copied.map(drop).with_context(|| format!("cannot copy {} to {}", from.display(), to.display()))
}

fn create(folder: &Path) -> Result<()> {
    fs::create_dir_all(folder).with_context(|| format!("cannot create {}", folder.display()))
}

impl<'a> Gatherer<'a> {
    pub fn new(mirror: &'a Mirror, downloader: Downloader<'a>, progress: &'a dyn Progress) -> Self {
        Self { mirror, downloader, progress, holdings: FxHashMap::default(), layout: AtomicUsize::new(0) }
    }

    /// Fills `draft/[LAYER/]SPLIT/`. The folder of a split that the mirror does not have stays empty.
    pub fn gather(&mut self, treebank: &Published, draft: &Path) -> Result<()> {
        let mut documents = Vec::new();
        for layer in treebank.layers {
            let mut upstream = Vec::new();
            for split in layer.splits {
                let folder = draft.join(layer.folder).join(split.name);
                create(&folder)?;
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
        self.take(treebank.repository, &documents)
    }

    /// The files of these splits, for which it reads their lists.
    fn documents(&mut self, files: Files, splits: &[(&str, PathBuf)], draft: &Path) -> Result<Vec<WantedFile>> {
        let document = |path: String, folder: &Path, is_required| {
            let target = folder.join(path.rsplit('/').next().unwrap_or_default());
            WantedFile { path, target, is_required }
        };
        let (repository, list, path) = match files {
            Files::One(path) => return Ok(splits.iter().map(|(name, to)| document(path(name), to, false)).collect()),
            Files::Listed { repository, list, path } => (repository, list, path),
        };
        let scratch = tempfile::tempdir_in(draft)?;
        let list_of =
            |split| WantedFile { path: list.path(split), target: scratch.path().join(split), is_required: false };
        let lists: Vec<WantedFile> = splits.iter().map(|(split, _)| list_of(split)).collect();
        self.take(repository, &lists)?;
        let mut documents = Vec::new();
        for ((split, folder), found) in splits.iter().zip(&lists).filter(|(_, list)| list.target.exists()) {
            let text = String::from_utf8_lossy(&fs::read(&found.target)?).into_owned();
            let ids = list.ids(&text, split);
            let ids = ids.with_context(|| format!("{} is not a list of ids for the {split} split", found.path))?;
            documents.extend(ids.into_iter().map(|id| document(path(id), folder, true)));
        }
        Ok(documents)
    }

    fn take(&mut self, repository: Repository, wanted: &[WantedFile]) -> Result<()> {
        let mut targets: FxHashMap<&str, Vec<&Path>> = FxHashMap::default();
        wanted.iter().for_each(|file| targets.entry(&file.path).or_default().push(&file.target));
        let Some(first) = wanted.first() else { return Ok(()) };
        self.progress.expect(targets.len());
        if !self.holdings.contains_key(&repository) {
            let holding = self.holding(repository, &first.path)?;
            self.holdings.insert(repository, holding);
        }
        let check = |file: &WantedFile| {
            ensure!(!file.is_required || file.target.exists(), "{} does not have {}", self.mirror, file.path);
            Ok(())
        };
        if let Holding::Archive(archive) = &self.holdings[&repository] {
            let count = targets.len();
            archive::extract(archive, repository.commit, targets)
                .with_context(|| format!("cannot unpack the archive of {}", repository.name))?;
            self.progress.arrived(count);
            return wanted.iter().try_for_each(check);
        }
        // Each path is asked for once, however many splits want it.
        let distinct: Vec<(&WantedFile, Vec<&Path>)> =
            wanted.iter().filter_map(|file| Some((file, targets.remove(file.path.as_str())?))).collect();
        let one = |(file, targets): &(&WantedFile, Vec<&Path>)| {
            match self.file(repository, &file.path)? {
                Retrieval::Found(found) => targets.iter().try_for_each(|target| copy(&found, target))?,
                Retrieval::Absent => {}
                Retrieval::Refused(refusal) => return Err(refusal.into()),
            }
            self.progress.arrived(1);
            check(file)
        };
        let pool = rayon::ThreadPoolBuilder::new().num_threads(CONNECTIONS).build()?;
        pool.install(|| distinct.par_iter().try_for_each(one))
    }

    /// Prefers the archive, unless the repository is huge and the mirror has its file at `sample`.
    fn holding(&self, repository: Repository, sample: &str) -> Result<Holding> {
        if repository.is_huge && matches!(self.file(repository, sample)?, Retrieval::Found(_)) {
            return Ok(Holding::Files);
        }
        let places = self.mirror.archive(repository);
        Ok(match self.first_found(places.iter().enumerate(), DownloadKind::Archive)?.1 {
            Retrieval::Found(archive) => Holding::Archive(archive),
            Retrieval::Absent => Holding::Files,
            // Some servers answer 403, or with a page, for whatever they do not have.
            Retrieval::Refused(refusal) => {
                self.progress.note(&format!("{refusal}; asking for single files instead"));
                Holding::Files
            }
        })
    }

    fn file(&self, repository: Repository, path: &str) -> Result<Retrieval> {
        let places = self.mirror.file(repository, path);
        let from_last = places.iter().enumerate().cycle().skip(self.layout.load(Ordering::Relaxed));
        let (layout, answer) = self.first_found(from_last.take(places.len()), DownloadKind::File)?;
        if let Some(layout) = layout {
            self.layout.store(layout, Ordering::Relaxed);
        }
        Ok(answer)
    }

    /// What the first of the numbered places holds, with its number; failing that, the first refusal.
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
