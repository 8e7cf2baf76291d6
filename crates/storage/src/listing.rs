//! The files that a path stands for: a file, a directory, a glob, or a list of these.

use std::{
    collections::{HashMap, HashSet},
    fs,
    path::{Path, PathBuf},
};

use crate::{
    Code, Entry, Error, Kind, Result, Settings, Store, file_name, glob, local,
    location::{Url, join, resolve_base},
    output::INCOMPLETE,
    resolve, store_for,
};

/// How far `**` descends.
const MAX_DEPTH: usize = 32;

#[derive(Clone, Copy, Default)]
pub struct Listing {
    /// Whether a directory stands for the files at every level below it.
    pub is_recursive: bool,
    /// Whether a file may be appended to once it is listed. It is then read up to its listed size.
    pub may_grow: bool,
}

/// The files in the order of the paths and of each one's list, and by name within each item of that.
pub fn find_files(paths: &[String], listing: Listing, settings: &Settings) -> Result<Vec<Entry>> {
    let mut files = Vec::new();
    for typed in paths {
        files.extend(listing.find_list(typed, settings)?);
    }
    local::allow_growth(files.iter_mut().filter(|file| listing.may_grow && is_local(&file.path)));
    Ok(files)
}

fn is_local(path: &str) -> bool {
    Url::parse(path).is_none()
}

impl Listing {
    fn find_list(self, typed: &str, settings: &Settings) -> Result<Vec<Entry>> {
        let items = glob::split_list(typed);
        // A list of URLs is no store's name for a file.
        let has_later_url = items[1..].iter().any(|item| item.contains("://"));
        if !has_later_url && let Some(files) = self.find_literal(typed, settings)? {
            return Ok(files);
        }
        let mut files = Vec::new();
        for item in items.iter().filter(|item| !item.trim().is_empty()) {
            let mut found = if items.len() > 1 { self.find_literal(item, settings)? } else { None };
            if found.is_none() && item.trim() != *item {
                found = self.find_literal(item.trim(), settings)?;
            }
            files.extend(found.map_or_else(|| self.find_matches(item.trim(), settings), Ok)?);
        }
        if items.iter().all(|item| item.trim().is_empty()) { self.find_matches(typed, settings) } else { Ok(files) }
    }

    fn find_literal(self, typed: &str, settings: &Settings) -> Result<Option<Vec<Entry>>> {
        let path = resolve(typed, settings)?;
        let store = store_for(&path, settings)?;
        store.stat(&path)?.map(|entry| self.files_of(&*store, entry)).transpose()
    }

    fn find_matches(self, typed: &str, settings: &Settings) -> Result<Vec<Entry>> {
        let (base, pattern) = resolve_base(typed, settings)?;
        let store = store_for(&base, settings)?;
        let pattern = if cfg!(windows) { pattern.replace('\\', "/") } else { pattern.into_owned() };
        let mut walk = Walk::new(&*store, self);
        for pattern in glob::expand_braces(&pattern)? {
            let mut names: Vec<&str> = pattern.split('/').filter(|name| !matches!(*name, "" | ".")).collect();
            names.dedup_by(|a, b| *a == "**" && *b == "**");
            walk.descend(&base, &names, 0)?;
        }
        if walk.matches.is_empty() {
            let path = resolve(typed, settings)?;
            let problem = if typed.contains(['*', '?', '[', '{']) { "matches no files" } else { "does not exist" };
            let advice = crate::recovery_advice(&*store, &path);
            return Err(Error::new(Code::PathNotFound, format!("The input path {path} {problem}{advice}")));
        }
        let (mut files, mut seen) = (Vec::new(), HashSet::new());
        for entry in std::mem::take(&mut walk.matches) {
            files.extend(self.files_of(&*store, entry)?.into_iter().filter(|file| seen.insert(file.path.clone())));
        }
        Ok(walk.without_repeats(files))
    }

    /// A file itself, or the visible files of a directory.
    fn files_of(self, store: &dyn Store, entry: Entry) -> Result<Vec<Entry>> {
        if entry.kind != Kind::Directory {
            return Ok(vec![entry]);
        }
        if self.is_recursive {
            let mut walk = Walk::new(store, self);
            walk.descend(&entry.path, &["**"], 0)?;
            let files = std::mem::take(&mut walk.matches);
            return Ok(walk.without_repeats(files));
        }
        let mut files = children(store, &entry.path)?;
        files.retain(|file| !is_hidden(file_name(&file.path)));
        let Some(inner) = files.iter().find(|file| file.kind == Kind::Directory) else { return Ok(files) };
        let mut message =
            format!("{} is a directory, not a file; to read every level, use {}", inner.path, join(&entry.path, "**"));
        if file_name(&inner.path).contains('=') {
            message += ". With { hivePartitioning: true }, csvFile and jsonFile do so, and make fields of the keys";
        }
        Err(Error::new(Code::InvalidArgument, message))
    }
}

/// The search for what a pattern matches.
struct Walk<'a> {
    store: &'a dyn Store,
    listing: Listing,
    matches: Vec<Entry>,
    /// The symbolic links that `**` has met, and the directories that it has entered through one.
    links: HashSet<PathBuf>,
    entered: HashSet<PathBuf>,
}

impl<'a> Walk<'a> {
    fn new(store: &'a dyn Store, listing: Listing) -> Self {
        Self { store, listing, matches: Vec::new(), links: HashSet::new(), entered: HashSet::new() }
    }

    /// Adds what matches `names` below `base`.
    fn descend(&mut self, base: &str, names: &[&str], depth: usize) -> Result<()> {
        let (literal, names) = names.split_at(names.iter().take_while(|name| !glob::is_pattern(name)).count());
        let path = if literal.is_empty() { base.to_owned() } else { join(base, &literal.join("/")) };
        let Some((&pattern, rest)) = names.split_first() else {
            self.matches.extend(self.store.stat(&path)?);
            return Ok(());
        };
        if !literal.is_empty() && self.store.stat(&path)?.is_none_or(|entry| entry.kind != Kind::Directory) {
            return Ok(());
        }
        if depth > MAX_DEPTH {
            return Err(Error::new(Code::TooLarge, format!("{path} is more than {MAX_DEPTH} directories deep")));
        }
        let is_recursive = pattern == "**";
        if is_recursive && !rest.is_empty() {
            self.descend(&path, rest, depth)?;
        }
        let mut children = children(self.store, &path)?;
        // A directory such as `take [2]` is meant as itself.
        let is_literal = !rest.is_empty() && children.iter().any(|child| file_name(&child.path) == pattern);
        children.retain(|child| match file_name(&child.path) {
            name if is_literal => name == pattern,
            name => {
                let is_key = self.listing.is_recursive && name.starts_with('_') && name.contains('=');
                (is_hidden(pattern) || !is_hidden(name) || is_key) && glob::matches(pattern, name)
            }
        });
        for child in children {
            if is_recursive && !self.may_follow(&child, &path) {
                continue;
            }
            if child.kind == Kind::Directory && (is_recursive || !rest.is_empty()) {
                self.descend(&child.path, if is_recursive { names } else { rest }, depth + 1)?;
            } else if rest.is_empty() {
                self.matches.push(child);
            }
        }
        Ok(())
    }

    /// Not a link to a directory that holds it, or to one that another link has led to.
    fn may_follow(&mut self, child: &Entry, directory: &str) -> bool {
        if !is_local(&child.path) || !Path::new(&child.path).is_symlink() {
            return true;
        }
        self.links.insert(child.path.clone().into());
        let (Ok(target), Ok(directory)) = (fs::canonicalize(&child.path), fs::canonicalize(directory)) else {
            return true;
        };
        child.kind != Kind::Directory || (!directory.starts_with(&target) && self.entered.insert(target))
    }

    /// Keeps one path for each file that links gave several: one with no link in it, if there is one.
    fn without_repeats(&self, mut files: Vec<Entry>) -> Vec<Entry> {
        if self.links.is_empty() {
            return files;
        }
        let mut best = HashMap::new();
        for (index, file) in files.iter().enumerate() {
            let rank = (Path::new(&file.path).ancestors().any(|path| self.links.contains(path)), index);
            let real = fs::canonicalize(&file.path).unwrap_or_else(|_| file.path.clone().into());
            best.entry(real).and_modify(|known| *known = rank.min(*known)).or_insert(rank);
        }
        let (kept, mut indexes): (HashSet<usize>, _) = (best.into_values().map(|(_, index)| index).collect(), 0..);
        files.retain(|_| indexes.next().is_some_and(|index| kept.contains(&index)));
        files
    }
}

fn is_hidden(name: &str) -> bool {
    name.starts_with(['_', '.'])
}

fn children(store: &dyn Store, directory: &str) -> Result<Vec<Entry>> {
    let mut children = store.list(directory)?;
    if let Some(marker) = children.iter().find(|child| file_name(&child.path) == INCOMPLETE) {
        return Err(crate::unfinished(store, directory, marker));
    }
    children.sort_by(|a, b| a.path.cmp(&b.path));
    Ok(children)
}
