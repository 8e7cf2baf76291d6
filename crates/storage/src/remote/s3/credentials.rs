//! Whose keys sign a bucket's requests.
//!
//! The driver adds what it found outside Hadoop's settings under names of our own: `aws.environment.*` and
//! `aws.profile.*` for keys, and `aws.profile.command` for a program that asks the AWS SDK.

use std::{
    collections::BTreeMap,
    process::{Command, Stdio},
    sync::{Arc, Mutex, PoisonError},
    time::{Duration, Instant},
};

use object_store::{
    ClientOptions,
    aws::{AmazonS3Builder, AwsCredential, AwsCredentialProvider},
};
use serde::Deserialize;

use crate::{
    Code, Error, Result, Settings,
    settings::{invalid_setting, unsupported_setting},
};

const CHOICE: &str = "fs.s3a.credentials";
const PROVIDERS: &str = "fs.s3a.aws.credentials.provider";
const COMMAND: &str = "aws.profile.command";
/// Temporary keys are renewed when half their life has passed, or this long before their end if that is later.
const RENEWAL_MARGIN: Duration = Duration::from_secs(30 * 60);

pub enum Credentials {
    Anonymous,
    Keys(Arc<AwsCredential>),
    /// The role of the machine, container or pod.
    Instance(AwsCredentialProvider),
    /// A [`ProfileCommand`], as JSON.
    Command(String),
}

#[derive(Clone, Copy)]
enum Source {
    /// The keys whose settings have this prefix.
    Keys(&'static str),
    Command,
    Anonymous,
    Instance,
    Unsupported(&'static str),
}

const SETTINGS: Source = Source::Keys("fs.s3a");
const ENVIRONMENT: Source = Source::Keys("aws.environment");
const PROFILE: Source = Source::Keys("aws.profile");
const DEFAULT_CHAIN: &[Source] = &[SETTINGS, ENVIRONMENT, PROFILE, Source::Command];

/// What one of Hadoop's provider classes stands for.
fn sources_of(class: &str) -> &'static [Source] {
    match class.rsplit('.').next().unwrap_or(class) {
        // Spark copies the environment's keys into the settings.
        "SimpleAWSCredentialsProvider" | "TemporaryAWSCredentialsProvider" => &[SETTINGS, ENVIRONMENT],
        "EnvironmentVariableCredentialsProvider" => &[ENVIRONMENT],
        "ProfileCredentialsProvider" | "ProfileAWSCredentialsProvider" => &[PROFILE, Source::Command],
        "DefaultAWSCredentialsProviderChain" | "DefaultCredentialsProvider" => &[ENVIRONMENT, PROFILE, Source::Command],
        "AnonymousAWSCredentialsProvider" | "AnonymousCredentialsProvider" => &[Source::Anonymous],
        // Hadoop lists these by default, so they are no sign that the user wants the metadata address asked.
        "IAMInstanceCredentialsProvider"
        | "InstanceProfileCredentialsProvider"
        | "ContainerCredentialsProvider"
        | "EC2ContainerCredentialsProviderWrapper"
        | "WebIdentityTokenCredentialsProvider"
        | "WebIdentityTokenFileCredentialsProvider" => &[],
        _ => &[Source::Unsupported(PROVIDERS)],
    }
}

fn chain(settings: &Settings) -> Result<Vec<Source>> {
    const KEY_STORE: &str = "hadoop.security.credential.provider.path";
    Ok(match settings.get(CHOICE) {
        Some("keys") => DEFAULT_CHAIN.to_vec(),
        Some("profile") => vec![PROFILE, Source::Command],
        Some("anonymous") => vec![Source::Anonymous],
        Some("instance") => vec![Source::Instance],
        Some(_) => return Err(invalid_setting(CHOICE, "'keys', 'profile', 'anonymous' or 'instance'")),
        // Hadoop would look in that key store first, and might act as someone else.
        None if settings.get(KEY_STORE).is_some() => vec![SETTINGS, Source::Unsupported(KEY_STORE)],
        None if settings.get(PROVIDERS).is_some() => settings.list(PROVIDERS).flat_map(sources_of).copied().collect(),
        None => DEFAULT_CHAIN.to_vec(),
    })
}

fn checked(credential: AwsCredential) -> Result<Arc<AwsCredential>> {
    let secrets = [Some(&credential.key_id), Some(&credential.secret_key), credential.token.as_ref()];
    if !secrets.into_iter().flatten().all(|secret| secret.bytes().all(|byte| byte.is_ascii_graphic())) {
        let message = "An AWS key or token holds a space, a line end or a character outside ASCII";
        return Err(Error::new(Code::InvalidArgument, message));
    }
    Ok(Arc::new(credential))
}

impl Credentials {
    pub fn choose(root: &str, settings: &Settings) -> Result<Self> {
        for source in chain(settings)? {
            match source {
                Source::Keys(prefix) => {
                    let get = |name| settings.get(&format!("{prefix}.{name}")).map(str::to_owned);
                    let Some(key_id) = get("access.key") else { continue };
                    // Half a pair is a mistake, and the next source may be another identity.
                    let Some(secret_key) = get("secret.key") else { break };
                    return checked(AwsCredential { key_id, secret_key, token: get("session.token") }).map(Self::Keys);
                }
                Source::Command => match settings.get(COMMAND) {
                    Some(command) => return Ok(Self::Command(command.to_owned())),
                    None => continue,
                },
                Source::Anonymous => return Ok(Self::Anonymous),
                Source::Instance => return instance_role(root).map(Self::Instance),
                Source::Unsupported(key) => return Err(unsupported_setting(key)),
            }
        }
        let allowed =
            if settings.get(PROVIDERS).is_some() { format!(" that {PROVIDERS} allows") } else { String::new() };
        let message = format!(
            "Cannot reach {root}: there are no credentials{allowed}. Set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or \
             AWS_PROFILE; or set {CHOICE} to 'anonymous' for a public bucket, or to 'instance' for this machine's role"
        );
        Err(Error::new(Code::InvalidArgument, message))
    }

    /// `None` for requests that go unsigned.
    pub async fn current(&self) -> Result<Option<Arc<AwsCredential>>> {
        Ok(Some(match self {
            Self::Anonymous => return Ok(None),
            Self::Keys(keys) => keys.clone(),
            Self::Instance(role) => {
                role.get_credential().await.map_err(|error| Error::io("get", "this machine's role", error))?
            }
            Self::Command(command) => {
                let command = command.clone();
                let running = tokio::task::spawn_blocking(move || profile_keys(&command));
                running.await.map_err(|error| Error::io("get", "AWS credentials", error))??
            }
        }))
    }
}

/// The one path that may ask the cloud's metadata address.
fn instance_role(root: &str) -> Result<AwsCredentialProvider> {
    let build = |options| AmazonS3Builder::from_env().with_bucket_name("unused").with_client_options(options).build();
    // The metadata address is plain HTTP, so it needs no CA bundle.
    let client = build(ClientOptions::new()).or_else(|_| build(ClientOptions::new().with_no_system_certificates(true)));
    Ok(client.map_err(|error| Error::io("reach", root, error))?.credentials().clone())
}

#[derive(Deserialize)]
struct ProfileCommand {
    program: String,
    args: Vec<String>,
    env: BTreeMap<String, String>,
}

/// The last line that the command prints.
#[derive(Deserialize)]
#[serde(untagged)]
enum Printed {
    Keys { id: String, secret: String, token: Option<String>, seconds: Option<f64> },
    Failure { message: String, missing: bool },
}

struct Lease {
    keys: Arc<AwsCredential>,
    renew_at: Option<Instant>,
}

/// By command. The lock is held while one runs, so that tasks wait for its keys and do not each start another.
static LEASES: Mutex<BTreeMap<String, Lease>> = Mutex::new(BTreeMap::new());

fn profile_keys(command: &str) -> Result<Arc<AwsCredential>> {
    let mut leases = LEASES.lock().unwrap_or_else(PoisonError::into_inner);
    if let Some(lease) = leases.get(command).filter(|lease| lease.renew_at.is_none_or(|time| Instant::now() < time)) {
        return Ok(lease.keys.clone());
    }
    let failed = |cause: &dyn std::fmt::Display| Error::io("get", "the AWS profile's credentials", cause);
    let ProfileCommand { program, args, env } = serde_json::from_str(command).map_err(|error| failed(&error))?;
    let output =
        Command::new(program).args(args).envs(env).stdin(Stdio::null()).output().map_err(|error| failed(&error))?;
    let last_line = output.stdout.trim_ascii_end().rsplit(|&byte| byte == b'\n').next().unwrap_or_default();
    match serde_json::from_slice(last_line).map_err(|_| failed(&format!("the AWS SDK ended with {}", output.status)))? {
        Printed::Failure { message, missing } => {
            Err(Error::new(if missing { Code::PackageMissing } else { Code::AccessDenied }, message))
        }
        Printed::Keys { id, secret, token, seconds } => {
            let keys = checked(AwsCredential { key_id: id, secret_key: secret, token })?;
            let life = seconds.map(|seconds| Duration::from_secs_f64(seconds.clamp(2.0, 1e8)));
            let renew_at = life.map(|life| Instant::now() + life - (life / 2).min(RENEWAL_MARGIN));
            leases.insert(command.to_owned(), Lease { keys: keys.clone(), renew_at });
            Ok(keys)
        }
    }
}

/// The settings for other machines, which have neither this one's profile nor its SDK: the command gives way to its keys.
pub fn for_executors(mut settings: Settings) -> Result<Settings> {
    let Some(command) = settings.0.remove(COMMAND) else { return Ok(settings) };
    // The driver has reached each bucket before any task does, so a command that has not run is not needed.
    if LEASES.lock().unwrap_or_else(PoisonError::into_inner).contains_key(&command) {
        let keys = profile_keys(&command)?;
        let token = keys.token.clone().unwrap_or_default();
        for (name, value) in [("access.key", &keys.key_id), ("secret.key", &keys.secret_key), ("session.token", &token)]
        {
            settings.0.insert(format!("aws.profile.{name}"), value.clone());
        }
    }
    Ok(settings)
}
