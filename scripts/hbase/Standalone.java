import java.io.File;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HexFormat;
import java.util.List;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.hbase.*;
import org.apache.hadoop.hbase.client.*;
import org.apache.hadoop.hbase.security.access.AccessController;
import org.apache.hadoop.hbase.security.access.Permission;
import org.apache.hadoop.hbase.security.access.UserPermission;
import org.apache.hadoop.hbase.util.Bytes;
import org.apache.hadoop.hbase.zookeeper.MiniZooKeeperCluster;

/** ZooKeeper, a master and a region server on local files, and HBase's own client to command them. Bytes are in hex. */
public class Standalone implements Console.Server {
  static final HexFormat HEX = HexFormat.of();
  static final TableName PERMISSIONS = TableName.valueOf("hbase:acl");
  /** The gateway's user may use every namespace but this. */
  static final String FORBIDDEN = "forbidden";

  final int zooKeeperPort;
  final LocalHBaseCluster cluster;
  final Connection connection;
  final Admin admin;

  Standalone(String directory) throws Exception {
    Configuration conf = HBaseConfiguration.create();
    conf.set("hbase.tmp.dir", directory);
    conf.set("hadoop.tmp.dir", directory);
    conf.set("hbase.rootdir", new File(directory, "root").toURI().toString());
    conf.set("hbase.wal.provider", "filesystem");
    conf.setBoolean("hbase.unsafe.stream.capability.enforce", false);
    for (String role : List.of("master", "regionserver")) {
      conf.set("hbase." + role + ".ipc.address", "127.0.0.1");
      conf.setInt("hbase." + role + ".port", 0);
      conf.setInt("hbase." + role + ".info.port", -1);
    }
    conf.set("hbase.master.hostname", "localhost");
    conf.set("hbase.unsafe.regionserver.hostname", "localhost");
    conf.setBoolean("hbase.security.authorization", true);
    for (String role : List.of("master", "region", "regionserver")) {
      conf.set("hbase.coprocessor." + role + ".classes", AccessController.class.getName());
    }
    // These only shorten waits, at the start and for each change to a table.
    conf.setInt("hbase.master.wait.on.regionservers.mintostart", 1);
    conf.setInt("hbase.master.wait.on.regionservers.maxtostart", 1);
    conf.setInt("hbase.procedure.remote.dispatcher.delay.msec", 5);
    conf.setInt("hbase.regionserver.msginterval", 200);
    conf.setInt("hbase.client.pause", 20);
    conf.setInt("hbase.client.retries.number", 50);

    zooKeeperPort = new MiniZooKeeperCluster(conf).startup(new File(directory, "zookeeper"));
    conf.set("hbase.zookeeper.quorum", "127.0.0.1");
    conf.setInt("hbase.zookeeper.property.clientPort", zooKeeperPort);
    cluster = new LocalHBaseCluster(conf, 1, 1);
    cluster.startup();
    connection = ConnectionFactory.createConnection(conf);
    admin = connection.getAdmin();
    while (!admin.tableExists(PERMISSIONS) || !admin.isTableAvailable(PERMISSIONS)) Thread.sleep(20);
    openToGateway("default");
  }

  public int port() {
    return zooKeeperPort;
  }

  public Object obey(String[] words) throws Exception {
    if (words[0].equals("scanners")) return cluster.getRegionServer(0).getRSRpcServices().getScannersCount();
    TableName table = TableName.valueOf(words[1]);
    String[] rest = Arrays.copyOfRange(words, 2, words.length);
    switch (words[0]) {
      case "create" -> create(table, rest[0].split(","), Arrays.copyOfRange(rest, 1, rest.length));
      case "put" -> put(table, rest);
      case "scan" -> {
        return scan(table);
      }
      case "flush" -> flush(table);
      case "disable" -> admin.disableTable(table);
      case "drop" -> admin.deleteTable(table);
      case "split" -> split(table, HEX.parseHex(rest[0]));
      case "set" -> admin.modifyTable(
          TableDescriptorBuilder.newBuilder(admin.getDescriptor(table)).setValue(rest[0], rest[1]).build());
      default -> throw new IllegalArgumentException(words[0]);
    }
    return "done";
  }

  void openToGateway(String namespace) throws Exception {
    var permission = Permission.newBuilder(namespace).withActions(Permission.Action.values()).build();
    admin.grant(new UserPermission(Gateway.USER, permission), false);
  }

  void create(TableName table, String[] families, String[] splits) throws Exception {
    String namespace = table.getNamespaceAsString();
    if (!List.of(admin.listNamespaces()).contains(namespace)) {
      admin.createNamespace(NamespaceDescriptor.create(namespace).build());
      if (!namespace.equals(FORBIDDEN)) openToGateway(namespace);
    }
    var descriptor = TableDescriptorBuilder.newBuilder(table);
    for (String family : families) {
      descriptor.setColumnFamily(
          ColumnFamilyDescriptorBuilder.newBuilder(HEX.parseHex(family)).setMaxVersions(3).build());
    }
    if (splits.length == 0) admin.createTable(descriptor.build());
    else admin.createTable(descriptor.build(), Arrays.stream(splits).map(HEX::parseHex).toArray(byte[][]::new));
  }

  /** Each cell is "key,column,value". */
  void put(TableName name, String[] cells) throws Exception {
    List<Put> puts = new ArrayList<>();
    for (String cell : cells) {
      byte[][] parts = Arrays.stream(cell.split(",", -1)).map(HEX::parseHex).toArray(byte[][]::new);
      if (puts.isEmpty() || !Bytes.equals(puts.get(puts.size() - 1).getRow(), parts[0])) puts.add(new Put(parts[0]));
      byte[][] column = CellUtil.parseColumn(parts[1]);
      puts.get(puts.size() - 1).addColumn(column[0], column[1], parts[2]);
    }
    try (Table table = connection.getTable(name)) {
      table.put(puts);
    }
  }

  /** Every cell, in the form that `put` takes. */
  String scan(TableName name) throws Exception {
    List<String> cells = new ArrayList<>();
    try (Table table = connection.getTable(name); ResultScanner rows = table.getScanner(new Scan())) {
      for (Result row : rows) {
        for (Cell cell : row.rawCells()) {
          byte[] column = CellUtil.makeColumn(CellUtil.cloneFamily(cell), CellUtil.cloneQualifier(cell));
          cells.add(String.join(",", HEX.formatHex(row.getRow()), HEX.formatHex(column), HEX.formatHex(CellUtil.cloneValue(cell))));
        }
      }
    }
    return String.join("\t", cells);
  }

  /** `Admin.flush` can wait for ever after a large load, even though the regions have been flushed. */
  void flush(TableName table) throws Exception {
    for (var region : cluster.getRegionServer(0).getRegions(table)) {
      while (region.getMemStoreDataSize() > 0) {
        region.waitForFlushes();
        region.flush(true);
      }
    }
  }

  void split(TableName table, byte[] key) throws Exception {
    for (RegionInfo region : admin.getRegions(table)) {
      if (region.containsRow(key)) admin.splitRegionAsync(region.getRegionName(), key).get();
    }
  }

  public static void main(String[] args) {
    Console.serve(() -> new Standalone(args[0]));
  }
}
