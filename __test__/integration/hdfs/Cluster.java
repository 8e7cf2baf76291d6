import java.io.*;
import java.net.*;
import java.nio.charset.StandardCharsets;
import java.util.*;
import java.util.function.IntFunction;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.fs.FSDataOutputStream;
import org.apache.hadoop.fs.FileSystem;
import org.apache.hadoop.fs.Path;
import org.apache.hadoop.hdfs.DistributedFileSystem;
import org.apache.hadoop.hdfs.MiniDFSCluster;
import org.apache.hadoop.hdfs.MiniDFSNNTopology;
import org.apache.hadoop.hdfs.protocol.ErasureCodingPolicy;
import org.apache.hadoop.io.*;
import org.apache.hadoop.io.compress.CompressionCodec;
import org.apache.hadoop.io.erasurecode.ECSchema;
import org.apache.hadoop.util.ReflectionUtils;
import org.apache.hadoop.yarn.conf.YarnConfiguration;
import org.apache.hadoop.yarn.server.MiniYARNCluster;

/** A real HDFS and YARN, and Hadoop's own classes, at the command of the tests: a line of tab-separated words for each request. */
public class Cluster {
  /** The value of each Writable in record number n. hdfs.test.ts expects the same. */
  static final Map<String, IntFunction<Writable>> VALUES = Map.ofEntries(
      Map.entry("text", n -> new Text("cl\u00e9 ".repeat(n % 50) + n)),
      Map.entry("int", n -> new IntWritable(-n)),
      Map.entry("long", n -> new LongWritable(n * 10_000_000_000L)),
      Map.entry("vint", n -> new VIntWritable((n - 200) * 1000)),
      Map.entry("vlong", n -> new VLongWritable((200L - n) * n * n * n)),
      Map.entry("short", n -> new ShortWritable((short) -n)),
      Map.entry("byte", n -> new ByteWritable((byte) n)),
      Map.entry("float", n -> new FloatWritable(n / 4f)),
      Map.entry("double", n -> new DoubleWritable(n / 3d)),
      Map.entry("boolean", n -> new BooleanWritable(n % 2 == 0)),
      Map.entry("bytes", n -> new BytesWritable(new byte[] {(byte) n, -1})),
      Map.entry("null", n -> NullWritable.get()),
      Map.entry("map", n -> new MapWritable()));

  final Configuration conf = new Configuration();
  final MiniDFSCluster cluster;
  /** Of the active NameNode. */
  volatile DistributedFileSystem files;
  /** One before each NameNode of a pair. */
  final List<Relay> relays = new ArrayList<>();
  volatile int active;
  FSDataOutputStream open;
  MiniDFSCluster.DataNodeProperties stopped;
  /** In a DataNode's place. The system accepts its connections, and nothing reads them. */
  ServerSocket silent;
  MiniYARNCluster yarn;

  Cluster(String directory, boolean isPair) throws IOException {
    conf.setLong("dfs.blocksize", 1 << 20);
    conf.setInt("io.seqfile.compress.blocksize", 100_000);
    conf.setInt("dfs.ls.limit", 10);
    conf.setInt("dfs.heartbeat.interval", 1);
    conf.setBoolean("dfs.namenode.redundancy.considerLoad", false);
    var builder = new MiniDFSCluster.Builder(conf, new File(directory));
    if (isPair) builder.nnTopology(MiniDFSNNTopology.simpleHATopology()).numDataNodes(3);
    cluster = builder.build();
    if (isPair) {
      cluster.transitionToActive(0);
      for (int at = 0; at < 2; at++) relays.add(new Relay(cluster.getNameNodePort(at)));
    }
    files = cluster.getFileSystem(0);
    files.mkdirs(new Path("/user/hadoop"));
    files.setOwner(new Path("/user/hadoop"), "hadoop", "hadoop");
  }

  String obey(String[] words) throws Exception {
    switch (words[0]) {
      case "put" -> files.copyFromLocalFile(new Path(words[1]), new Path(words[2]));
      case "get" -> files.copyToLocalFile(false, new Path(words[1]), new Path(words[2]), true);
      case "list" -> {
        return String.join(" ", Arrays.stream(files.listStatus(new Path(words[1]))).map(f -> f.getPath().getName()).toList());
      }
      case "write" -> write(new Path(words[1]), words[2], words[3], Integer.parseInt(words[4]), words[5], words[6]);
      case "check" -> {
        return "" + check(new Path(words[1]), words[2], words[3]);
      }
      case "mode" -> {
        return files.getFileStatus(new Path(words[1])).getPermission().toString();
      }
      case "policy" -> setPolicy(new Path(words[1]), words[2]);
      case "open" -> open = files.exists(new Path(words[1])) ? files.append(new Path(words[1])) : files.create(new Path(words[1]));
      case "append", "buffer" -> {
        try (var input = new FileInputStream(words[1])) {
          input.transferTo(open);
        }
        if (words[0].equals("append")) open.hflush();
      }
      case "close" -> open.close();
      case "failOver" -> failOver();
      case "freezeAt" -> relays.get(active).trap = new Trap(words[1], Integer.parseInt(words[2]), words[3]);
      case "isFrozen" -> {
        return "" + relays.stream().anyMatch(relay -> relay.isFrozen);
      }
      case "thaw" -> {
        for (Relay relay : relays) relay.thaw();
      }
      case "silenceDataNode" -> {
        int port = cluster.getDataNodes().get(0).getXferPort();
        stopped = cluster.stopDataNode(0);
        silent = new ServerSocket(port, 1000, InetAddress.getLoopbackAddress());
      }
      case "stopDataNode" -> stopped = cluster.stopDataNode(0);
      case "startDataNode" -> {
        cluster.restartDataNode(stopped, true);
        cluster.waitActive();
      }
      case "startYarn" -> startYarn(new File(words[1]));
      case "applications" -> {
        var all = yarn.getResourceManager().getRMContext().getRMApps().values();
        return String.join(", ", all.stream().map(each -> each.getName() + " " + each.getFinalApplicationStatus()).toList());
      }
      default -> throw new IllegalArgumentException(words[0]);
    }
    return "done";
  }

  /** `RS-2-1` is a policy of our own that fits three DataNodes. */
  void setPolicy(Path directory, String name) throws IOException {
    if (name.equals("RS-2-1")) {
      var policy = new ErasureCodingPolicy(new ECSchema("rs", 2, 1), 64 << 10);
      name = files.addErasureCodingPolicies(new ErasureCodingPolicy[] {policy})[0].getPolicy().getName();
    }
    files.enableErasureCodingPolicy(name);
    files.mkdirs(directory);
    files.setOwner(directory, "hadoop", "hadoop");
    files.setErasureCodingPolicy(directory, name);
  }

  synchronized void failOver() throws IOException {
    cluster.transitionToStandby(active);
    cluster.transitionToActive(1 - active);
    files = cluster.getFileSystem(1 - active);
    active = 1 - active;
  }

  /**
   * A relay freezes at the nth call of a method. Then comes `nothing`; or a `failover`; or `delivery`, in which the
   * NameNode carries that call out before the failover.
   */
  record Trap(String method, int nth, String then) {}

  /** Passes a NameNode's connections on until it is frozen. Then it is silent, as a machine that has lost power is. */
  class Relay {
    final ServerSocket listener = new ServerSocket(0, 100, InetAddress.getLoopbackAddress());
    final List<Socket> sockets = new java.util.concurrent.CopyOnWriteArrayList<>();
    volatile Trap trap;
    volatile boolean isFrozen;

    Relay(int port) throws IOException {
      spawn(() -> {
        for (; ; ) {
          Socket client = listener.accept(), server = new Socket(listener.getInetAddress(), port);
          sockets.addAll(List.of(client, server));
          spawn(() -> pass(client, server, true));
          spawn(() -> pass(server, client, false));
        }
      });
    }

    Void pass(Socket from, Socket to, boolean hasCalls) throws Exception {
      to.setTcpNoDelay(true);
      byte[] buffer = new byte[1 << 16];
      for (int count; (count = from.getInputStream().read(buffer)) > 0; ) {
        Trap sprung = hasCalls ? spring(new String(buffer, 0, count, StandardCharsets.ISO_8859_1)) : null;
        boolean isDelivered = sprung != null && sprung.then.equals("delivery");
        if (!isFrozen || isDelivered) to.getOutputStream().write(buffer, 0, count);
        if (isDelivered) Thread.sleep(500);
        if (sprung != null && !sprung.then.equals("nothing")) failOver();
      }
      return null;
    }

    synchronized Trap spring(String calls) {
      Trap set = trap;
      if (set == null || !calls.contains(set.method)) return null;
      trap = set.nth > 1 ? new Trap(set.method, set.nth - 1, set.then) : null;
      isFrozen = trap == null;
      return isFrozen ? set : null;
    }

    void thaw() throws IOException {
      trap = null;
      if (isFrozen) for (Socket socket : sockets) socket.close();
      isFrozen = false;
    }
  }

  static void spawn(java.util.concurrent.Callable<?> work) {
    new Thread(new java.util.concurrent.FutureTask<>(work)).start();
  }

  /** Starts two NodeManagers, and writes what a client needs into a directory for HADOOP_CONF_DIR. */
  void startYarn(File clientDirectory) throws Exception {
    var settings = new YarnConfiguration(conf);
    settings.set("yarn.scheduler.capacity.root.queues", "default");
    settings.set("yarn.scheduler.capacity.root.default.capacity", "100");
    settings.set(YarnConfiguration.NM_ADMIN_USER_ENV, "JAVA_HOME=" + System.getProperty("java.home"));
    settings.setInt(YarnConfiguration.RM_NM_HEARTBEAT_INTERVAL_MS, 100);
    settings.setBoolean(YarnConfiguration.NM_DISK_HEALTH_CHECK_ENABLE, false);
    System.setProperty("test.build.data", System.getProperty("java.io.tmpdir"));
    yarn = new MiniYARNCluster("yarn", 2, 1, 1);
    yarn.init(settings);
    yarn.start();
    if (!yarn.waitForNodeManagersToConnect(60_000)) throw new IOException("the NodeManagers did not connect");
    writeSite(new File(clientDirectory, "core-site.xml"), "fs.defaultFS");
    writeSite(new File(clientDirectory, "yarn-site.xml"),
        YarnConfiguration.RM_ADDRESS, YarnConfiguration.RM_SCHEDULER_ADDRESS, YarnConfiguration.RM_WEBAPP_ADDRESS);
  }

  void writeSite(File file, String... names) throws IOException {
    var site = new Configuration(false);
    for (String name : names) site.set(name, yarn.getConfig().get(name));
    try (var output = new FileOutputStream(file)) {
      site.writeXml(output);
    }
  }

  void write(Path path, String key, String value, int count, String type, String codec) throws Exception {
    var metadata = new SequenceFile.Metadata();
    metadata.set(new Text("written by"), new Text("Hadoop"));
    var codecClass = Class.forName("org.apache.hadoop.io.compress." + codec);
    try (var writer = SequenceFile.createWriter(conf,
        SequenceFile.Writer.file(files.makeQualified(path)),
        SequenceFile.Writer.keyClass(VALUES.get(key).apply(0).getClass()),
        SequenceFile.Writer.valueClass(VALUES.get(value).apply(0).getClass()),
        SequenceFile.Writer.metadata(metadata),
        SequenceFile.Writer.compression(
            SequenceFile.CompressionType.valueOf(type), (CompressionCodec) ReflectionUtils.newInstance(codecClass, conf)))) {
      for (int n = 0; n < count; n++) writer.append(VALUES.get(key).apply(n), VALUES.get(value).apply(n));
    }
  }

  /** Reads a file in three splits, as MapReduce does, and counts its records, each of which must be the expected one. */
  int check(Path path, String keyType, String valueType) throws IOException {
    long size = files.getFileStatus(path).getLen();
    Writable key = VALUES.get(keyType).apply(0), value = VALUES.get(valueType).apply(0);
    int n = 0;
    for (int split = 0; split < 3; split++) {
      long start = size * split / 3, end = size * (split + 1) / 3;
      try (var reader = new SequenceFile.Reader(conf, SequenceFile.Reader.file(files.makeQualified(path)))) {
        if (start > reader.getPosition()) reader.sync(start);
        if (reader.getPosition() >= end) continue;
        for (long at = reader.getPosition(); reader.next(key, value) && !(at >= end && reader.syncSeen()); n++) {
          if (!key.equals(VALUES.get(keyType).apply(n)) || !value.equals(VALUES.get(valueType).apply(n))) {
            throw new IOException("record " + n + " is " + key + ", " + value);
          }
          at = reader.getPosition();
        }
      }
    }
    return n;
  }

  public static void main(String[] args) throws IOException {
    PrintStream answers = System.out;
    System.setOut(System.err);
    Cluster self = new Cluster(args[0], args[1].equals("ha"));
    var ports = self.relays.stream().map(relay -> "" + relay.listener.getLocalPort()).toList();
    answers.println(ports.isEmpty() ? "" + self.cluster.getNameNodePort() : String.join(" ", ports));
    var requests = new BufferedReader(new InputStreamReader(System.in, StandardCharsets.UTF_8));
    for (String line; (line = requests.readLine()) != null; ) {
      try {
        answers.println(self.obey(line.split("\t")));
      } catch (Exception | LinkageError failure) {
        failure.printStackTrace();
        answers.println("failed: " + failure.getClass());
      }
    }
    // YARN's containers.
    ProcessHandle.current().descendants().forEach(ProcessHandle::destroyForcibly);
    Runtime.getRuntime().halt(0);
  }
}
