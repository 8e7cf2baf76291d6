package pairdd;

import java.util.Iterator;
import scala.collection.AbstractIterator;
import scala.collection.immutable.List;
import scala.collection.immutable.Nil$;
import scala.reflect.ClassTag;
import scala.reflect.ClassTag$;

/**
 * Scala's types, in the forms that are the same in 2.12 and 2.13. {@code Seq} is not: Spark 3 means {@code
 * collection.Seq} by it, and Spark 4 {@code immutable.Seq}. An override that is declared to return the second, and is
 * compiled against Spark 3, gets both signatures. No method that takes or returns a {@code Seq} may be called.
 */
final class Scala {
  static final ClassTag<byte[]> BYTES = ClassTag$.MODULE$.apply(byte[].class);

  private Scala() {}

  @SuppressWarnings("unchecked")
  static <T> List<T> list(java.util.List<? extends T> items) {
    List<T> list = (List<T>) Nil$.MODULE$;
    for (int at = items.size() - 1; at >= 0; at--) list = list.$colon$colon(items.get(at));
    return list;
  }

  static <T> scala.collection.Iterator<T> iterator(Iterator<T> items) {
    return new AbstractIterator<T>() {
      @Override
      public boolean hasNext() {
        return items.hasNext();
      }

      @Override
      public T next() {
        return items.next();
      }
    };
  }
}
