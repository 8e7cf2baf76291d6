//! The few requests of HDFS's protocol that the library does not offer: a directory's erasure coding policy, and the
//! bytes of a block that is still being written. They use simple authentication, so none is made under Kerberos.
//!
//! Each message here has only the fields that we use, under the tags that Hadoop gives them.

use std::{io, ops::Range, time::Duration};

use bytes::{Buf, Bytes};
use crc::{CRC_32_ISCSI, Crc};
use hdfs_native::HdfsError;
use prost::Message;
use tokio::{
    io::{AsyncReadExt, AsyncWriteExt, BufStream},
    net::{TcpStream, lookup_host},
    time::timeout,
};

use super::namenodes::{Attempt, NameNodes, is_transient, silence};

const PROTOCOL: &str = "org.apache.hadoop.hdfs.protocol.ClientProtocol";
/// The magic, the version, the service class, and no SASL.
const RPC_PREAMBLE: &[u8] = b"hrpc\x09\0\0";
const CONTEXT_CALL: i32 = -3;
/// The version of the data transfer protocol, and the operation `READ_BLOCK`.
const READ_PREAMBLE: &[u8] = &[0, 28, 81];
const MAX_FRAME: usize = 16 << 20;
const CASTAGNOLI: Crc<u32> = Crc::<u32>::new(&CRC_32_ISCSI);

macro_rules! messages {
    ($($name:ident { $($(#[$attribute:meta])* $field:ident: $type:ty),* $(,)? })*) => {
        $(#[derive(Clone, Message)] struct $name { $($(#[$attribute])* $field: $type),* })*
    };
}

messages! {
    CallHeader {
        #[prost(int32, required, tag = "1")] kind: i32,
        #[prost(int32, required, tag = "2")] operation: i32,
        #[prost(sint32, required, tag = "3")] call_id: i32,
        #[prost(bytes, required, tag = "4")] client_id: Vec<u8>,
    }
    Context {
        #[prost(message, required, tag = "2")] user: Text,
        #[prost(string, required, tag = "3")] protocol: String,
    }
    Text { #[prost(string, required, tag = "1")] text: String }
    Method {
        #[prost(string, required, tag = "1")] name: String,
        #[prost(string, required, tag = "2")] protocol: String,
        #[prost(uint64, required, tag = "3")] version: u64,
    }
    AnswerHeader {
        #[prost(int32, tag = "2")] status: i32,
        #[prost(string, tag = "4")] exception: String,
        #[prost(string, tag = "5")] message: String,
    }
    PolicyAnswer { #[prost(message, optional, tag = "1")] policy: Option<Policy> }
    Policy {
        #[prost(string, tag = "1")] name: String,
        #[prost(message, optional, tag = "2")] codec: Option<Text>,
        #[prost(uint32, tag = "4")] id: u32,
    }
    LocationsRequest {
        #[prost(string, required, tag = "1")] path: String,
        #[prost(uint64, required, tag = "2")] offset: u64,
        #[prost(uint64, required, tag = "3")] len: u64,
    }
    LocationsAnswer { #[prost(message, required, tag = "1")] locations: Locations }
    Locations {
        #[prost(message, repeated, tag = "2")] blocks: Vec<LocatedBlock>,
        #[prost(message, optional, tag = "4")] last_block: Option<LocatedBlock>,
        #[prost(bool, tag = "5")] is_last_complete: bool,
        #[prost(message, optional, tag = "7")] policy: Option<Policy>,
    }
    LocatedBlock {
        #[prost(message, required, tag = "1")] block: Block,
        #[prost(uint64, tag = "2")] offset: u64,
        #[prost(message, repeated, tag = "3")] replicas: Vec<Replica>,
        #[prost(bytes, tag = "5")] token: Vec<u8>,
    }
    Block {
        #[prost(string, required, tag = "1")] pool: String,
        #[prost(uint64, required, tag = "2")] id: u64,
        #[prost(uint64, required, tag = "3")] generation: u64,
        #[prost(uint64, required, tag = "4")] len: u64,
    }
    Replica { #[prost(message, required, tag = "1")] node: DataNode }
    DataNode {
        #[prost(string, tag = "1")] ip: String,
        #[prost(string, tag = "2")] host: String,
        #[prost(uint32, tag = "4")] port: u32,
    }
    ReadRequest {
        #[prost(message, required, tag = "1")] header: ReadHeader,
        #[prost(uint64, required, tag = "2")] offset: u64,
        #[prost(uint64, required, tag = "3")] len: u64,
    }
    ReadHeader {
        #[prost(message, required, tag = "1")] access: BlockAccess,
        #[prost(string, required, tag = "2")] client: String,
    }
    BlockAccess {
        #[prost(message, required, tag = "1")] block: Block,
        #[prost(bytes, required, tag = "2")] token: Vec<u8>,
    }
    ReadAnswer {
        #[prost(int32, tag = "1")] status: i32,
        #[prost(message, required, tag = "4")] info: ChecksumInfo,
        #[prost(string, tag = "5")] message: String,
    }
    ChecksumInfo { #[prost(message, required, tag = "1")] checksum: Checksum }
    Checksum {
        #[prost(int32, tag = "1")] kind: i32,
        #[prost(uint32, tag = "2")] chunk_len: u32,
    }
    PacketHeader {
        #[prost(sfixed64, tag = "1")] offset: i64,
        #[prost(sfixed32, tag = "4")] data_len: i32,
    }
}

fn garbled() -> HdfsError {
    HdfsError::DataTransferError("a malformed answer".into())
}

/// A connection on which each step may take `timeout`.
struct Link {
    stream: BufStream<TcpStream>,
    timeout: Duration,
}

async fn within<T>(time: Duration, step: impl Future<Output = io::Result<T>>) -> Attempt<T> {
    Ok(timeout(time, step).await.map_err(|_| silence(time))??)
}

impl Link {
    async fn open(address: impl tokio::net::ToSocketAddrs, request: &[u8], timeout: Duration) -> Attempt<Self> {
        let mut stream = BufStream::new(within(timeout, TcpStream::connect(address)).await?);
        within(timeout, async { stream.write_all(request).await.and(stream.flush().await) }).await?;
        Ok(Self { stream, timeout })
    }

    async fn take(&mut self, len: usize) -> Attempt<Bytes> {
        let mut bytes = vec![0; if len <= MAX_FRAME { len } else { return Err(garbled()) }];
        within(self.timeout, self.stream.read_exact(&mut bytes)).await?;
        Ok(bytes.into())
    }

    /// A message that has its length before it, as a varint.
    async fn message<M: Message + Default>(&mut self) -> Attempt<M> {
        let mut prefix = Vec::new();
        while prefix.last().is_none_or(|byte| byte & 0x80 != 0) && prefix.len() < 5 {
            prefix.push(self.take(1).await?[0]);
        }
        Ok(M::decode(self.take(prost::decode_length_delimiter(&*prefix)?).await?)?)
    }
}

fn frame(call_id: i32, messages: &[&[u8]]) -> Vec<u8> {
    // A whole call, in Protocol Buffers.
    let header = CallHeader { kind: 2, operation: 0, call_id, client_id: Vec::new() }.encode_length_delimited_to_vec();
    let body = [header, messages.concat()].concat();
    [&(body.len() as u32).to_be_bytes()[..], &body].concat()
}

async fn call<A: Message + Default>(
    namenodes: &NameNodes,
    user: &str,
    name: &str,
    request: impl Message,
) -> Attempt<A> {
    let context =
        Context { user: Text { text: user.into() }, protocol: PROTOCOL.into() }.encode_length_delimited_to_vec();
    let method = Method { name: name.into(), protocol: PROTOCOL.into(), version: 1 }.encode_length_delimited_to_vec();
    let call = frame(0, &[&method, &request.encode_length_delimited_to_vec()]);
    let bytes = &[RPC_PREAMBLE, &frame(CONTEXT_CALL, &[&context]), &call].concat();
    let ask = |address| async move {
        let mut link = Link::open(address, bytes, namenodes.timeout).await?;
        link.take(4).await?;
        match link.message::<AnswerHeader>().await? {
            AnswerHeader { status: 0, .. } => link.message().await,
            AnswerHeader { exception, message, .. } => Err(HdfsError::RPCError(exception, message)),
        }
    };
    let mut last_error = garbled();
    for name in namenodes.addresses(&namenodes.connection()) {
        for address in lookup_host(name).await.into_iter().flatten() {
            match ask(address).await {
                Err(error) if is_transient(&error) => last_error = error,
                settled => return settled,
            }
        }
    }
    Err(last_error)
}

/// The name of the erasure coding policy at `path`, if it has one whose codec is not Reed-Solomon.
pub async fn foreign_policy(namenodes: &NameNodes, user: &str, path: &str) -> Attempt<Option<String>> {
    let policy = match call(namenodes, user, "getErasureCodingPolicy", Text { text: path.into() }).await {
        Ok(PolicyAnswer { policy }) => policy,
        // Hadoop 2 has no erasure coding.
        Err(HdfsError::RPCError(class, _)) if class.ends_with(".RpcNoSuchMethodException") => None,
        Err(error) => return Err(error),
    };
    // A built-in policy is sent as its id alone.
    Ok(policy.and_then(|Policy { name, codec, id }| match (codec, id) {
        (Some(codec), _) => (codec.text != "rs").then_some(name),
        (None, 0 | 1 | 2 | 5) => None,
        (None, 3) => Some("RS-LEGACY-6-3-1024k".into()),
        (None, 4) => Some("XOR-2-1-1024k".into()),
        (None, id) => Some(format!("number {id}")),
    }))
}

/// The start of `range`: as much as one block holds. It is empty if the file has nothing there.
pub async fn read(
    namenodes: &NameNodes,
    user: &str,
    path: &str,
    range: Range<u64>,
    by_host_name: bool,
) -> Attempt<Vec<u8>> {
    let request = LocationsRequest { path: path.into(), offset: range.start, len: 1 };
    let LocationsAnswer { locations } = call(namenodes, user, "getBlockLocations", request).await?;
    let open = locations.last_block.filter(|last| !locations.is_last_complete && last.offset <= range.start);
    let holds_start = |block: &LocatedBlock| (block.offset..block.offset + block.block.len).contains(&range.start);
    let Some(located) = open.or_else(|| locations.blocks.into_iter().find(holds_start)) else { return Ok(Vec::new()) };
    let (start, end) = (range.start - located.offset, range.end - located.offset);
    let (wanted, len) = match located.block.len {
        known if start < known => (start..end.min(known), end.min(known) - start),
        // The NameNode knows of no byte in this block. To a DataNode, a length of -1 means all that it can show.
        0 if start == 0 && locations.policy.is_none() => (0..end, u64::MAX),
        _ => return Ok(Vec::new()),
    };
    if locations.policy.is_some() {
        return Err(HdfsError::UnsupportedFeature("reading an erasure-coded block that is being written".into()));
    }
    let access = BlockAccess { block: located.block, token: located.token };
    let request = ReadRequest { header: ReadHeader { access, client: "pairdd".into() }, offset: start, len };
    let request = [READ_PREAMBLE, &request.encode_length_delimited_to_vec()].concat();
    let mut outcome = Err(HdfsError::DataTransferError("no DataNode has the last block".into()));
    for Replica { node } in located.replicas {
        let address = (if by_host_name { node.host } else { node.ip }, node.port as u16);
        outcome =
            async { packets(Link::open(address, &request, namenodes.socket_timeout).await?, wanted.clone()).await }
                .await;
        if outcome.is_ok() {
            break;
        }
    }
    outcome
}

/// The bytes of `wanted` among a DataNode's packets, which begin and end at the bounds of checksummed chunks.
async fn packets(mut link: Link, wanted: Range<u64>) -> Attempt<Vec<u8>> {
    let ReadAnswer { status, info: ChecksumInfo { checksum }, message } = link.message().await?;
    if status != 0 {
        return Err(HdfsError::DataTransferError(format!("a DataNode refused the last block: {message}")));
    }
    let (mut bytes, mut at) = (Vec::new(), wanted.start);
    while at < wanted.end {
        // The first length covers itself, the checksums and the data. The second is the header's.
        let mut lengths = link.take(6).await?;
        let (payload_len, header_len) = (lengths.get_u32() as usize, lengths.get_u16() as usize);
        let header = PacketHeader::decode(link.take(header_len).await?)?;
        let data_len = usize::try_from(header.data_len).map_err(|_| garbled())?;
        let mut sums = link.take(payload_len.checked_sub(4 + data_len).ok_or_else(garbled)?).await?;
        let data = link.take(data_len).await?;
        if data.is_empty() {
            break;
        }
        for chunk in data.chunks(checksum.chunk_len.max(1) as usize).filter(|_| checksum.kind != 0) {
            let actual = if checksum.kind == 1 { crc32fast::hash(chunk) } else { CASTAGNOLI.checksum(chunk) };
            if sums.try_get_u32().ok() != Some(actual) {
                return Err(HdfsError::ChecksumError);
            }
        }
        let fresh = at
            .checked_sub(header.offset as u64)
            .and_then(|skipped| data.get(skipped as usize..))
            .ok_or_else(garbled)?;
        let fresh = &fresh[..fresh.len().min((wanted.end - at) as usize)];
        bytes.extend_from_slice(fresh);
        at += fresh.len() as u64;
    }
    Ok(bytes)
}
