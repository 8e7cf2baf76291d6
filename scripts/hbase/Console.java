import java.io.BufferedReader;
import java.io.InputStreamReader;
import java.io.PrintStream;
import java.nio.charset.StandardCharsets;
import java.util.concurrent.ArrayBlockingQueue;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.Callable;
import org.apache.log4j.ConsoleAppender;
import org.apache.log4j.Level;
import org.apache.log4j.Logger;
import org.apache.log4j.SimpleLayout;

/** Starts a server, prints its port, and answers each line of tab-separated words with a line. */
final class Console {
  interface Server {
    int port();

    Object obey(String[] words) throws Exception;
  }

  static void serve(Callable<Server> start) {
    PrintStream answers = System.out;
    System.setOut(System.err);
    Logger.getRootLogger().addAppender(new ConsoleAppender(new SimpleLayout(), ConsoleAppender.SYSTEM_ERR));
    Logger.getRootLogger().setLevel(Level.WARN);
    BlockingQueue<String> requests = new ArrayBlockingQueue<>(100);
    new Thread(() -> readUntilClosed(requests)).start();
    try {
      Server server = start.call();
      answers.println(server.port());
      while (true) answers.println(answer(server, requests.take()));
    } catch (Throwable failure) {
      failure.printStackTrace();
      Runtime.getRuntime().halt(1);
    }
  }

  static Object answer(Server server, String request) {
    try {
      return server.obey(request.split("\t", -1));
    } catch (Exception failure) {
      failure.printStackTrace();
      return "failed: " + failure.getClass();
    }
  }

  /** The process ends with its input, even while it is starting or busy, so it never outlives its parent. */
  static void readUntilClosed(BlockingQueue<String> requests) {
    new BufferedReader(new InputStreamReader(System.in, StandardCharsets.UTF_8)).lines().forEach(requests::add);
    Runtime.getRuntime().halt(0);
  }
}
