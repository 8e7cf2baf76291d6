package pairdd;

import java.io.IOException;
import java.util.Arrays;
import java.util.Iterator;
import java.util.NoSuchElementException;
import java.util.function.IntFunction;
import org.apache.spark.TaskContext;
import org.apache.spark.util.TaskCompletionListener;

/**
 * One partition, computed by a Node process. The two sides take turns:
 *
 * <pre>
 * JVM    task                 blob               block ... end
 * Node          (blob id)*           (input n)*                   failed | report block ... end
 * </pre>
 */
final class NodeTask implements Iterator<byte[]>, TaskCompletionListener {
  /** Null once it has given its last block. */
  private NodeProcess node;

  private byte[] next;

  NodeTask(TaskContext context) {
    try {
      node = NodeProcess.acquire(context);
    } catch (IOException cause) {
      throw new TaskFailed("SPARK_FAILED", "An executor cannot start a process: " + cause.getMessage(), cause);
    }
    context.addTaskCompletionListener(this);
  }

  /** Serves Node until it has finished, and gives its report. The blocks follow. The first blob is the stage. */
  byte[] run(Blob[] blobs, byte[] task, long attempt, IntFunction<scala.collection.Iterator<byte[]>> inputs) {
    send(true, "task", blobs[0].id, task, attempt);
    for (; ; ) {
      Message message = receive();
      switch (message.name) {
        case "blob":
          int id = message.number();
          send(true, "blob", Arrays.stream(blobs).filter(blob -> blob.id == id).findFirst().get().bytes());
          break;
        case "input":
          scala.collection.Iterator<byte[]> blocks = inputs.apply(message.number());
          while (blocks.hasNext()) send(false, "block", blocks.next());
          send(true, "end");
          break;
        case "report":
          return message.bytes();
        default:
          throw failure(message);
      }
    }
  }

  @Override
  public boolean hasNext() {
    if (next != null || node == null) return next != null;
    Message message = receive();
    if (message.name.equals("block")) next = message.bytes();
    else if (message.name.equals("end")) release();
    else throw failure(message);
    return next != null;
  }

  @Override
  public byte[] next() {
    if (!hasNext()) throw new NoSuchElementException();
    byte[] block = next;
    next = null;
    return block;
  }

  /** A process that is left in the middle of a task cannot be used again. */
  @Override
  public void onTaskCompletion(TaskContext context) {
    if (node != null) node.end();
  }

  private TaskFailed failure(Message message) {
    release();
    return new TaskFailed(message.text(), message.bytes());
  }

  private void release() {
    node.release();
    node = null;
  }

  private void send(boolean isAwaited, Object... fields) {
    try {
      if (isAwaited) node.link.send(fields);
      else node.link.queue(fields);
    } catch (IOException cause) {
      throw node.loss(cause);
    }
  }

  private Message receive() {
    try {
      return node.link.receive();
    } catch (IOException cause) {
      throw node.loss(cause);
    }
  }
}
