//! The way to a cluster's active NameNode.
//!
//! The library turns from a NameNode that refuses or stands by, but waits for ever on one that is silent. So silence is
//! timed here, and answered with a new client that asks the NameNodes in another order.

use std::{
    collections::BTreeMap,
    hash::{BuildHasher, RandomState},
    io,
    pin::pin,
    sync::{Mutex, PoisonError},
    time::Duration,
};

use hdfs_native::{Client, ClientBuilder, HdfsError};
use tokio::time::{Instant, timeout};

use crate::{
    Error, Result, Settings,
    location::hadoop_user,
    remote::{RUNTIME, RetryPolicy},
};

const DEFAULT_PORT: u16 = 8020;
const SOCKET_TIMEOUT: &str = "dfs.client.socket-timeout";
const FAILOVER_ATTEMPTS: &str = "dfs.client.failover.max.attempts";
const FAILOVER_SLEEP: &str = "dfs.client.failover.sleep.base.millis";

pub type Attempt<T> = std::result::Result<T, HdfsError>;

#[derive(Clone)]
pub struct Connection {
    pub client: Client,
    /// How far the list of NameNodes is rotated. It grows by one at each failover.
    turn: usize,
}

/// The failures of one operation so far.
#[derive(Default)]
pub struct Failures {
    silences: u32,
    others: u32,
}

/// All that it takes to make a client.
struct Recipe {
    url: String,
    config: BTreeMap<String, String>,
    /// The setting that lists the NameNodes of a name service.
    list_key: String,
    /// Each NameNode's name in that list, and its address.
    members: Vec<(String, String)>,
    /// `None` under Kerberos.
    user: Option<String>,
}

impl Recipe {
    fn members_from(&self, turn: usize) -> impl Iterator<Item = &(String, String)> {
        self.members.iter().cycle().skip(turn % self.members.len()).take(self.members.len())
    }

    fn connect(&self, turn: usize) -> Attempt<Connection> {
        let mut config = self.config.clone();
        config.insert(
            self.list_key.clone(),
            self.members_from(turn).map(|(name, _)| &**name).collect::<Vec<_>>().join(","),
        );
        // The site files have been read already, and the library would read them by other rules.
        let builder = ClientBuilder::new().with_url(&self.url).with_config_dir("/dev/null").with_config(config);
        let builder = self.user.iter().fold(builder, ClientBuilder::with_user);
        Ok(Connection { client: builder.with_io_runtime(RUNTIME.handle().clone()).build()?, turn })
    }
}

pub struct NameNodes {
    recipe: Recipe,
    current: Mutex<Connection>,
    pub timeout: Duration,
    /// How long the library waits on one DataNode before it turns to the next.
    pub socket_timeout: Duration,
    after_silence: RetryPolicy,
    after_failure: RetryPolicy,
}

pub fn silence(time: Duration) -> HdfsError {
    io::Error::new(io::ErrorKind::TimedOut, format!("no answer in {time:?}")).into()
}

fn is_silence(error: &HdfsError) -> bool {
    matches!(error, HdfsError::IOError(cause) if cause.kind() == io::ErrorKind::TimedOut)
}

pub fn is_transient(error: &HdfsError) -> bool {
    const PASSING: [&str; 4] =
        [".StandbyException", ".RetriableException", ".SafeModeException", ".NotReplicatedYetException"];
    match error {
        HdfsError::IOError(_) | HdfsError::DataTransferError(_) | HdfsError::ChecksumError => true,
        HdfsError::RPCError(class, _) | HdfsError::FatalRPCError(class, _) => {
            PASSING.iter().any(|name| class.ends_with(name))
        }
        _ => false,
    }
}

impl NameNodes {
    pub fn connect(root: &str, authority: &str, settings: &Settings, timeout: Duration) -> Result<Self> {
        let list_key = format!("dfs.ha.namenodes.{authority}");
        let address_of =
            |name| settings.get(&format!("dfs.namenode.rpc-address.{authority}.{name}")).map(str::to_owned);
        let mut members: Vec<_> =
            settings.list(&list_key).filter_map(|name| Some((name.to_owned(), address_of(name)?))).collect();
        let is_name_service = !members.is_empty();
        let mut url = root.to_owned();
        if !is_name_service {
            if settings.get(&list_key).is_some() {
                return Err(Error::io(
                    "reach",
                    root,
                    format!("dfs.namenode.rpc-address.{authority}.* gives no NameNode an address"),
                ));
            }
            let address =
                if authority.contains(':') { authority.to_owned() } else { format!("{authority}:{DEFAULT_PORT}") };
            url = format!("hdfs://{address}");
            members.push((String::new(), address));
        }

        let shuffle_key = format!("dfs.client.failover.random.order.{authority}");
        let is_shuffled = settings.flag(&shuffle_key)? == Some(true);
        let socket_timeout = settings.duration(SOCKET_TIMEOUT)?.filter(|time| !time.is_zero()).unwrap_or(timeout);
        let mut config: BTreeMap<_, _> =
            settings.0.keys().filter_map(|key| Some((key.clone(), settings.get(key)?.to_owned()))).collect();
        // The library goes round the NameNodes without a pause. The retries, and their pauses, are ours.
        let rounds = if is_name_service { 2 * members.len().max(2) } else { 0 };
        config.extend([
            (FAILOVER_ATTEMPTS.to_owned(), rounds.to_string()),
            (FAILOVER_SLEEP.to_owned(), "0".to_owned()),
            (SOCKET_TIMEOUT.to_owned(), socket_timeout.as_millis().to_string()),
            (shuffle_key, "false".to_owned()),
        ]);
        let is_kerberos = settings
            .get("hadoop.security.authentication")
            .is_some_and(|method| method.eq_ignore_ascii_case("kerberos"));

        let interval = Duration::from_millis(500);
        // A standby takes a while to become active. Hadoop gives it fifteen tries too.
        let after_failure = RetryPolicy { retries: if is_name_service { 15 } else { 3 }, interval };
        let retries = settings.number("fs.client.retries", 0.0..=100.0)?.unwrap_or(3.0) as u32;
        let after_silence = RetryPolicy { retries: retries + members.len() as u32 - 1, interval: Duration::ZERO };
        let recipe =
            Recipe { url, config, list_key, members, user: (!is_kerberos).then(|| hadoop_user(settings).to_owned()) };
        let first = recipe.connect(if is_shuffled { RandomState::new().hash_one(()) as u16 as usize } else { 0 });
        Ok(Self {
            current: Mutex::new(first.map_err(|error| Error::io("reach", root, error))?),
            recipe,
            timeout,
            socket_timeout,
            after_silence,
            after_failure: after_failure.configured(settings, FAILOVER_ATTEMPTS, FAILOVER_SLEEP)?,
        })
    }

    pub fn connection(&self) -> Connection {
        self.current.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }

    /// In the order in which `connection` asks them.
    pub fn addresses(&self, connection: &Connection) -> Vec<&str> {
        self.recipe.members_from(connection.turn).map(|(_, address)| &**address).collect()
    }

    /// `None` under Kerberos.
    pub fn user(&self) -> Option<&str> {
        self.recipe.user.as_deref()
    }

    /// Waits for one answer of a NameNode. If none comes, later connections start with the next NameNode.
    pub async fn in_time<T>(&self, connection: &Connection, call: impl Future<Output = Attempt<T>>) -> Attempt<T> {
        if let Ok(answer) = timeout(self.timeout, call).await {
            return answer;
        }
        let mut current = self.current.lock().unwrap_or_else(PoisonError::into_inner);
        // Every task that was waiting meets the same silence, and only the first may act on it.
        if current.turn == connection.turn {
            *current = self.recipe.connect(connection.turn + 1)?;
        }
        Err(silence(self.timeout))
    }

    /// Waits for a step that also involves DataNodes. The library may be turning from a silent one, so the step gets
    /// up to `limit` for as long as the NameNode answers.
    pub async fn with_datanodes<T>(
        &self,
        connection: &Connection,
        limit: Duration,
        step: impl Future<Output = Attempt<T>>,
    ) -> Attempt<T> {
        let (mut step, start) = (pin!(step), Instant::now());
        while start.elapsed() < limit {
            if let Ok(outcome) = timeout(self.timeout, &mut step).await {
                return outcome;
            }
            // The step goes on meanwhile, since it may hold the lock on the client's link to the NameNode.
            let probe = pin!(self.in_time(connection, connection.client.get_file_info("/")));
            match futures_util::future::select(&mut step, probe).await {
                futures_util::future::Either::Left((outcome, _)) => return outcome,
                futures_util::future::Either::Right((Err(error), _)) if is_silence(&error) => return Err(error),
                futures_util::future::Either::Right(_) => {}
            }
        }
        Err(silence(limit))
    }

    /// Counts a failure. Pauses and gives `true` if another try is due.
    pub async fn back_off(&self, error: &HdfsError, failures: &mut Failures) -> bool {
        match is_silence(error) {
            true => self.after_silence.back_off(&mut failures.silences).await,
            false => is_transient(error) && self.after_failure.back_off(&mut failures.others).await,
        }
    }

    pub async fn retried<T, F: Future<Output = Attempt<T>>>(&self, attempt: impl Fn(Connection) -> F) -> Attempt<T> {
        let mut failures = Failures::default();
        loop {
            match attempt(self.connection()).await {
                Err(error) if self.back_off(&error, &mut failures).await => {}
                settled => return settled,
            }
        }
    }

    /// Makes one call that is safe to repeat.
    pub async fn ask<T, F: Future<Output = Attempt<T>>>(&self, call: impl Fn(Client) -> F) -> Attempt<T> {
        let call = &call;
        self.retried(|connection| async move { self.in_time(&connection, call(connection.client.clone())).await }).await
    }
}
