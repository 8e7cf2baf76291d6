import com.github.benmanes.caffeine.cache.Cache;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.hbase.HBaseConfiguration;
import org.apache.hadoop.hbase.rest.RESTServer;
import org.apache.hadoop.hbase.rest.ScannerResource;

/** HBase's REST gateway, in a process of its own so that it can be killed. */
public class Gateway implements Console.Server {
  static final String USER = "gateway";

  final RESTServer server;

  Gateway(String zooKeeperPort, String port) throws Exception {
    System.setProperty("HADOOP_USER_NAME", USER);
    Configuration conf = HBaseConfiguration.create();
    conf.set("hbase.zookeeper.quorum", "127.0.0.1:" + zooKeeperPort);
    conf.set("hbase.rest.host", "127.0.0.1");
    conf.set("hbase.rest.port", port);
    conf.setInt("hbase.rest.info.port", -1);
    server = new RESTServer(conf);
    server.run();
  }

  public int port() {
    return server.getPort();
  }

  public Object obey(String[] words) throws Exception {
    if (!words[0].equals("scanners")) throw new IllegalArgumentException(words[0]);
    // No request lists the gateway's scanners.
    var field = ScannerResource.class.getDeclaredField("scanners");
    field.setAccessible(true);
    return ((Cache<?, ?>) field.get(null)).asMap().size();
  }

  public static void main(String[] args) {
    Console.serve(() -> new Gateway(args[0], args[1]));
  }
}
