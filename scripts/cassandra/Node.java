import java.io.BufferedReader;
import java.io.InputStreamReader;
import java.io.PrintStream;
import java.util.concurrent.Executors;
import org.apache.cassandra.auth.CassandraRoleManager;
import org.apache.cassandra.db.ColumnFamilyStore;
import org.apache.cassandra.db.Keyspace;
import org.apache.cassandra.service.CassandraDaemon;
import org.apache.cassandra.service.StorageService;

/**
 * One Cassandra node, which halts when its input closes. It prints a line when it takes logins. Each line of input
 * names a keyspace to settle, and is answered when that is done.
 */
public class Node {
  private static final PrintStream OUT = System.out;

  private interface Work {
    void run() throws Exception;
  }

  public static void main(String[] args) throws Exception {
    System.setOut(System.err);
    var worker = Executors.newSingleThreadExecutor();
    worker.execute(() -> answer(Node::start));
    new BufferedReader(new InputStreamReader(System.in))
        .lines()
        .forEach(keyspace -> worker.execute(() -> answer(() -> settle(keyspace))));
    Runtime.getRuntime().halt(0);
  }

  private static void answer(Work work) {
    try {
      work.run();
      OUT.println("done");
    } catch (Throwable failure) {
      failure.printStackTrace();
      Runtime.getRuntime().halt(1);
    }
  }

  private static void start() throws InterruptedException {
    CassandraDaemon.main(new String[0]);
    while (!CassandraRoleManager.hasExistingRoles()) Thread.sleep(50);
  }

  private static void settle(String keyspace) throws Exception {
    for (var table : Keyspace.open(keyspace).getColumnFamilyStores()) {
      table.forceBlockingFlush(ColumnFamilyStore.FlushReason.USER_FORCED);
      if (table.getLiveSSTables().size() > 1) table.forceMajorCompaction();
    }
    StorageService.instance.refreshSizeEstimates();
  }
}
