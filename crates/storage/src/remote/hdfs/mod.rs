//! HDFS, by its own protocol.

mod namenodes;
mod read;
mod wire;
mod write;

use std::{path::PathBuf, sync::Arc, time::Duration};

use hdfs_native::{HdfsError, WriteOptions, client::FileStatus};
use namenodes::{Attempt, Failures, NameNodes, is_transient};

use super::{RUNTIME, ranges};
use crate::{
    Code, Entry, Error, Kind, Result, Settings, Sink, Source, Store, location::join, settings::unsupported_setting,
};

const DEFAULT_UMASK: u32 = 0o022;
const TRUSTS_STRIPES: &str = "fs.hdfs.assumeReedSolomon";

#[derive(Clone)]
pub struct Hdfs {
    namenodes: Arc<NameNodes>,
    root: String,
    /// For new files. The NameNode has defaults for what is not set.
    write_options: WriteOptions,
    directory_mode: u32,
    local_directory: PathBuf,
    /// Whether DataNodes are reached by their names, and not by their addresses.
    by_host_name: bool,
    trusts_stripes: bool,
}

fn failure(verb: &str, path: &str, error: HdfsError) -> Error {
    // A Java stack trace follows the first line.
    let cause = error.to_string();
    Error::io(verb, path, format_args!("{:.600}", cause.lines().next().unwrap_or_default()))
}

impl Hdfs {
    pub fn connect(root: &str, authority: &str, settings: &Settings, timeout: Duration) -> Result<Self> {
        // Another class, such as ViewFS's, may send a path to another cluster.
        if settings.get("fs.hdfs.impl").is_some_and(|class| !class.ends_with(".DistributedFileSystem")) {
            return Err(unsupported_setting("fs.hdfs.impl"));
        }
        let umask = settings.umask()?.unwrap_or(DEFAULT_UMASK);
        let write_options = WriteOptions {
            block_size: settings.size("dfs.blocksize")?,
            replication: settings.parsed("dfs.replication", "a whole number", |count| count.parse().ok())?,
            permission: 0o666 & !umask,
            overwrite: true,
            // A task that outlives its failed job must not bring the staging directory back.
            create_parent: false,
        };
        Ok(Self {
            namenodes: Arc::new(NameNodes::connect(root, authority, settings, timeout)?),
            root: root.to_owned(),
            write_options,
            directory_mode: 0o777 & !umask,
            local_directory: settings.local_directory(),
            by_host_name: settings.flag("dfs.client.use.datanode.hostname")? == Some(true),
            trusts_stripes: settings.flag(TRUSTS_STRIPES)? == Some(true),
        })
    }

    fn inner<'a>(&self, path: &'a str) -> &'a str {
        &path[self.root.len()..]
    }

    fn entry(&self, status: FileStatus) -> Entry {
        Entry {
            path: format!("{}{}", self.root, status.path),
            kind: if status.isdir { Kind::Directory } else { Kind::File },
            size: status.length as u64,
            version: read::version_of(&status),
            block_size: status.blocksize.filter(|&size| size > 0),
        }
    }

    /// Whether new files in `directory` are erasure-coded: such a file reports one replica, whatever was asked for.
    async fn is_striped(&self, directory: &str) -> Attempt<bool> {
        let (probe, options) = (&join(self.inner(directory), ".probe"), &self.write_options.clone().replication(3));
        let probing = self.namenodes.ask(|client| async move {
            client.create(probe, options).await?.close().await?;
            let status = client.get_file_info(probe).await?;
            client.delete(probe, false).await.map(|_| status.replication == Some(1))
        });
        probing.await
    }
}

impl Store for Hdfs {
    fn stat(&self, path: &str) -> Result<Option<Entry>> {
        match RUNTIME.block_on(self.namenodes.ask(|client| async move { client.get_file_info(self.inner(path)).await }))
        {
            Ok(status) => Ok(Some(Entry { path: path.to_owned(), ..self.entry(status) })),
            Err(HdfsError::FileNotFound(_)) => Ok(None),
            // No file can have such a name, but a glob or a list of URLs can.
            Err(HdfsError::RPCError(class, _)) if class.ends_with("InvalidPathException") => Ok(None),
            Err(error) => Err(failure("read", path, error)),
        }
    }

    fn list(&self, directory: &str) -> Result<Vec<Entry>> {
        let listing = RUNTIME.block_on(self.namenodes.retried(|connection| async move {
            let (pages, mut entries) = (connection.client.list_status_iter(self.inner(directory), false), Vec::new());
            while let Some(status) =
                self.namenodes.in_time(&connection, async { pages.next().await.transpose() }).await?
            {
                entries.push(self.entry(status));
            }
            Ok(entries)
        }));
        listing.map_err(|error| failure("list", directory, error))
    }

    fn open(&self, path: &str, size: u64, version: &str) -> Result<Box<dyn Source>> {
        Ok(ranges::source(read::HdfsFile::new(self.clone(), path, size, version), path, size))
    }

    fn create(&self, path: &str) -> Result<Box<dyn Sink>> {
        Ok(Box::new(write::NewFile::create(self.clone(), path)?))
    }

    fn create_directory(&self, path: &str) -> Result<()> {
        let created = self
            .namenodes
            .ask(|client| async move { client.mkdirs(self.inner(path), self.directory_mode, true).await });
        RUNTIME.block_on(created).map_err(|error| failure("create", path, error))
    }

    fn rename(&self, from: &str, to: &str) -> Result<()> {
        let (mut failures, mut is_in_doubt) = (Failures::default(), false);
        loop {
            let connection = self.namenodes.connection();
            let moving =
                self.namenodes.in_time(&connection, connection.client.rename(self.inner(from), self.inner(to), false));
            let Err(error) = RUNTIME.block_on(moving) else { return Ok(()) };
            is_in_doubt |= is_transient(&error);
            // Only an answer was lost.
            if is_in_doubt && self.stat(from)?.is_none() && self.stat(to)?.is_some() {
                return Ok(());
            }
            if !RUNTIME.block_on(self.namenodes.back_off(&error, &mut failures)) {
                return Err(failure(&format!("move {from} to"), to, error));
            }
        }
    }

    fn remove(&self, path: &str) -> Result<()> {
        let removed = self.namenodes.ask(|client| async move { client.delete(self.inner(path), true).await });
        RUNTIME.block_on(removed).map(drop).map_err(|error| failure("remove", path, error))
    }

    /// The library computes Reed-Solomon parity whatever the policy says, and HDFS would rebuild garbage from it.
    fn check_writable(&self, directory: &str) -> Result<()> {
        let problem = RUNTIME.block_on(async {
            Ok(match self.namenodes.user() {
                Some(user) => {
                    let policy =
                        self.namenodes.retried(|_| wire::foreign_policy(&self.namenodes, user, self.inner(directory)));
                    policy.await?.map(|name| {
                        format!("its erasure coding policy is {name}. Give it an RS policy with `hdfs ec -setPolicy`")
                    })
                }
                None => (!self.trusts_stripes && self.is_striped(directory).await?).then(|| {
                    let remedy = format!(
                        "If `hdfs ec -getPolicy` shows RS, and not RS-LEGACY or XOR, set {TRUSTS_STRIPES} to true"
                    );
                    format!("it is erasure-coded, by a policy that pairdd cannot see under Kerberos. {remedy}")
                }),
            })
        });
        let parent = directory.rsplit_once('/').map_or(directory, |(parent, _)| parent);
        match problem.map_err(|error| failure("check", parent, error))? {
            Some(problem) => {
                let message = format!("Cannot save in {parent}: pairdd writes only Reed-Solomon parity, and {problem}");
                Err(Error::new(Code::InvalidArgument, message))
            }
            None => Ok(()),
        }
    }
}
