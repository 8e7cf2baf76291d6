//! From what a user typed to a complete path, and from a path to its store.

use std::{borrow::Cow, path::Path, sync::Arc};

use crate::{Code, Error, Result, Settings, Store, local::Local, spool::STANDARD_INPUT};

/// The parts of `scheme://authority/path`.
pub struct Url<'a> {
    pub scheme: &'a str,
    pub authority: &'a str,
    /// Empty, or with a leading slash.
    pub path: &'a str,
}

impl<'a> Url<'a> {
    pub fn parse(text: &'a str) -> Option<Self> {
        let (scheme, rest) = text.split_once(':')?;
        if scheme.len() < 2 || !scheme.bytes().all(|byte| byte.is_ascii_alphanumeric()) {
            return None;
        }
        let Some(rest) = rest.strip_prefix("//") else {
            // Hadoop prints `file:/a` and `hdfs:/a`.
            let is_known = matches!(scheme, "file" | "hdfs") && rest.starts_with('/');
            return is_known.then_some(Self { scheme, authority: "", path: rest });
        };
        let (authority, path) = rest.split_at(rest.find('/').unwrap_or(rest.len()));
        Some(Self { scheme, authority, path })
    }
}

pub fn join(directory: &str, name: &str) -> String {
    format!("{}/{name}", directory.trim_end_matches('/'))
}

pub fn file_name(path: &str) -> &str {
    path.rsplit(std::path::is_separator).next().unwrap_or(path)
}

/// The complete path that `typed` stands for.
pub fn resolve(typed: &str, settings: &Settings) -> Result<String> {
    let (base, rest) = resolve_base(typed, settings)?;
    let is_local = Url::parse(&base).is_none();
    let is_separator = |c: char| c == '/' || (is_local && std::path::is_separator(c));
    let mut names = rest.split(is_separator).filter(|name| !matches!(*name, "" | ".")).peekable();
    Ok(if names.peek().is_none() { base } else { join(&base, &names.collect::<Vec<_>>().join("/")) })
}

/// The directory that `typed` starts from, and the part of `typed` below it.
pub fn resolve_base<'a>(typed: &'a str, settings: &Settings) -> Result<(String, Cow<'a, str>)> {
    if typed == "-" || typed == STANDARD_INPUT {
        return Ok((STANDARD_INPUT.to_owned(), "".into()));
    }
    match Url::parse(typed) {
        Some(Url { scheme: "file", authority: "" | "localhost", path }) => {
            local_base(path).map(|(base, path)| (base, percent_decoded(path).map_or(path.into(), Cow::Owned)))
        }
        Some(Url { scheme: "file", authority, path }) if cfg!(windows) => {
            local_base(&format!("//{authority}{path}")).map(|(base, path)| (base, path.to_owned().into()))
        }
        Some(Url { scheme: "file", .. }) => Err(Error::new(
            Code::InvalidArgument,
            format!("{typed} names a host; an absolute path takes three slashes, as in file:///data/a.txt"),
        )),
        Some(url) => Ok((remote_root(&url, settings)?, url.path.into())),
        None => match default_file_system(settings)? {
            Some(root) if typed.starts_with('/') => Ok((root, typed.into())),
            Some(root) => Ok((home_directory(&root, settings), typed.into())),
            None => local_base(typed).map(|(base, path)| (base, path.into())),
        },
    }
}

/// The path of a `file:` URL with its escapes decoded, unless the names that hold them exist as they are.
fn percent_decoded(path: &str) -> Option<String> {
    let last = path.rfind('%')?;
    if Path::new(&path[..path[last..].find('/').map_or(path.len(), |slash| last + slash)]).exists() {
        return None;
    }
    let mut pieces = path.split('%');
    let mut bytes = pieces.next()?.as_bytes().to_vec();
    for piece in pieces {
        bytes.push(u8::from_str_radix(piece.get(..2)?, 16).ok()?);
        bytes.extend_from_slice(&piece.as_bytes()[2..]);
    }
    String::from_utf8(bytes).ok()
}

fn local_base(path: &str) -> Result<(String, &str)> {
    if cfg!(windows)
        && let Some(rooted) = windows_root(path)
    {
        return Ok(rooted);
    }
    if path.starts_with(std::path::is_separator) {
        return Ok(("/".to_owned(), path));
    }
    let directory = std::env::current_dir().map_err(|error| Error::io("find", "the current directory", error))?;
    Ok((directory.to_string_lossy().into_owned(), path))
}

/// The drive or the share that a Windows path starts from, and the rest of the path. The root never has the `\\?\`
/// that `canonicalize` gives, since after that prefix a slash is no separator.
fn windows_root(path: &str) -> Option<(String, &str)> {
    const SEPARATORS: [char; 2] = ['/', '\\'];
    let verbatim = path.strip_prefix(r"\\?\");
    let on_drive = verbatim.unwrap_or(path).trim_start_matches('/').split_once(':');
    if let Some((drive, rest)) = on_drive.filter(|(drive, _)| drive.len() == 1) {
        return Some((format!("{drive}:/"), rest.trim_start_matches(SEPARATORS)));
    }
    let on_share = match verbatim {
        Some(rest) => rest.strip_prefix(r"UNC\")?,
        None => path.strip_prefix(SEPARATORS)?.strip_prefix(SEPARATORS)?,
    };
    let mut names = on_share.splitn(3, SEPARATORS);
    Some((format!("//{}/{}/", names.next()?, names.next()?), names.next().unwrap_or_default()))
}

/// The root of the store for paths with no scheme, unless that is this machine.
fn default_file_system(settings: &Settings) -> Result<Option<String>> {
    let Some(name) = settings.get("fs.defaultFS") else { return Ok(None) };
    match Url::parse(name) {
        Some(Url { scheme: "file", .. }) => Ok(None),
        Some(url) if !url.authority.is_empty() => remote_root(&url, settings).map(Some),
        _ => Err(Error::new(Code::InvalidArgument, "fs.defaultFS must be a URL, such as hdfs://localhost:9000")),
    }
}

fn home_directory(root: &str, settings: &Settings) -> String {
    if !root.starts_with("hdfs:") {
        return root.to_owned();
    }
    let homes = settings.get("dfs.user.home.dir.prefix").unwrap_or("user").trim_matches('/');
    join(&join(root, homes), hadoop_user(settings))
}

pub fn hadoop_user(settings: &Settings) -> &str {
    settings.get("hadoop.user.name").unwrap_or("hadoop")
}

fn remote_root(url: &Url, settings: &Settings) -> Result<String> {
    let Url { scheme, authority, path } = *url;
    let invalid = |message: String| Err(Error::new(Code::InvalidArgument, message));
    // A secret key may hold a slash, which ends the authority early. No part of such a URL is repeated.
    if authority.contains('@') || (scheme != "hdfs" && authority.contains(':') && path.contains('@')) {
        return invalid(format!("A {scheme}:// path cannot hold credentials; put them in the environment or in conf"));
    }
    match (scheme, authority) {
        ("hdfs", "") => match default_file_system(settings)? {
            Some(root) if root.starts_with("hdfs:") => Ok(root),
            _ => invalid(format!("hdfs://{path} names no host, and fs.defaultFS is not an hdfs:// URL")),
        },
        ("s3" | "s3a", "") => invalid(format!("{scheme}://{path} names no bucket")),
        ("hdfs" | "s3" | "s3a", _) => Ok(format!("{scheme}://{authority}/")),
        _ => invalid(format!("There is no store for {scheme}:// paths; use file://, hdfs://, s3:// or s3a://")),
    }
}

pub fn store_for(path: &str, settings: &Settings) -> Result<Arc<dyn Store>> {
    match Url::parse(path) {
        None => Ok(Arc::new(Local { spool_directory: settings.local_directory() })),
        #[cfg(feature = "remote")]
        Some(url) => crate::remote::store_for(&url, settings),
        #[cfg(not(feature = "remote"))]
        Some(url) => Err(Error::new(
            Code::InvalidArgument,
            format!(
                "This build of the engine cannot reach {}:// paths; build it with the feature `remote`",
                url.scheme
            ),
        )),
    }
}

/// The settings as another machine needs them.
pub fn for_executors(settings: Settings) -> Result<Settings> {
    #[cfg(feature = "remote")]
    return crate::remote::for_executors(settings);
    #[cfg(not(feature = "remote"))]
    Ok(settings)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_windows_path_starts_from_its_drive_or_its_share() {
        for (path, root, rest) in [
            (r"C:\data\out", "C:/", r"data\out"),
            ("/C:/data", "C:/", "data"),
            (r"\\?\C:\data\out", "C:/", r"data\out"),
            (r"\\server\share\data\out", "//server/share/", r"data\out"),
            (r"\\?\UNC\server\share\out", "//server/share/", "out"),
            ("//server/share", "//server/share/", ""),
        ] {
            assert_eq!(windows_root(path), Some((root.to_owned(), rest)), "{path}");
        }
        assert_eq!((windows_root(r"data\out"), windows_root(r"\data\out")), (None, None));
    }
}
