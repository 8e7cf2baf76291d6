import org.apache.spark.SparkConf;

/** Prints the memory overhead that pairdd asks for, for each argument: settings such as `executor.cores=2,task.cpus=1`. */
public class Overhead {
  public static void main(String[] cases) throws Exception {
    var makeRoom = Class.forName("pairdd.Startup").getDeclaredMethod("makeRoomForNode", SparkConf.class);
    makeRoom.setAccessible(true);
    for (String settings : cases) {
      var conf = new SparkConf(false).set("spark.pairdd.memory", "" + (256 << 20));
      for (String setting : settings.split(",")) conf.set("spark." + setting.split("=")[0], setting.split("=")[1]);
      makeRoom.invoke(null, conf);
      System.out.println(conf.get("spark.executor.memoryOverhead"));
    }
  }
}
