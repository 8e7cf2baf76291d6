package pairdd.hadoop;

import java.lang.reflect.Constructor;
import java.lang.reflect.Modifier;

/** Finds the classes that the user names. A role, such as "the key class", says in an error which one is meant. */
final class Classes {
  private Classes() {}

  /** Spark makes this one see `spark.jars`, on the driver and in tasks. */
  static ClassLoader loader() {
    ClassLoader loader = Thread.currentThread().getContextClassLoader();
    return loader == null ? Classes.class.getClassLoader() : loader;
  }

  static Class<?> named(String role, String name) {
    try {
      return Class.forName(name, false, loader());
    } catch (ClassNotFoundException missing) {
      throw invalid(role, name, "was not found. Give its full name, and list its jar in the setting spark.jars");
    } catch (LinkageError broken) {
      throw invalid(role, name, "cannot be loaded: " + broken);
    }
  }

  /** A class that extends `base`, and of which an instance can be made. */
  static <T> Class<? extends T> concrete(String role, String name, Class<T> base) {
    Class<?> found = named(role, name);
    if (!base.isAssignableFrom(found)) throw invalid(role, name, "is not a kind of " + base.getName());
    if (constructorOf(found) == null) throw invalid(role, name, "is abstract, or has no no-argument constructor");
    return found.asSubclass(base);
  }

  /** A format of the API that `spec` uses. Most have a namesake in the other, so the two get mixed up. */
  static Class<?> format(Spec spec, String name, Class<?> oldBase, Class<?> newBase) {
    String role = "the " + oldBase.getSimpleName();
    Class<?> base = spec.isNewApi ? newBase : oldBase;
    Class<?> found = named(role, name);
    if (!base.isAssignableFrom(found) && (spec.isNewApi ? oldBase : newBase).isAssignableFrom(found)) {
      String other = spec.isNewApi
          ? "old API: use " + spec.method.replace("newAPIH", "h").replace("NewAPI", "")
          : "new API: use " + spec.method.replace("Hadoop", "NewAPIHadoop").replace("hadoop", "newAPIHadoop");
      throw invalid(role, name, "belongs to Hadoop's " + other + ", not " + spec.method);
    }
    return concrete(role, name, base);
  }

  /** The constructor without parameters, or null. */
  static Constructor<?> constructorOf(Class<?> type) {
    if (Modifier.isAbstract(type.getModifiers())) return null;
    try {
      return type.getDeclaredConstructor();
    } catch (NoSuchMethodException none) {
      return null;
    }
  }

  static Failure invalid(String role, String name, String problem) {
    return new Failure("INVALID_ARGUMENT", name + ", " + role + ", " + problem);
  }
}
