package pairdd.hadoop;

import java.io.Serializable;
import java.lang.reflect.Constructor;
import java.util.function.Function;
import java.util.function.UnaryOperator;

/** What the user said of the keys, or of the values: their class, and perhaps a converter. */
final class Side implements Serializable {
  private static final long serialVersionUID = 1L;

  /** "key" or "value". */
  final String name;
  final Class<?> type;
  /** May be null. */
  final Class<?> converter;

  Side(String name, String className, String converterName) {
    this.name = name;
    type = Classes.named("the " + name + " class", className);
    String role = "the " + name + "Converter";
    converter = converterName == null ? null : Classes.concrete(role, converterName, Function.class);
  }

  /** A converter for one task, so that it may keep state. Without one, values stay as they are. */
  @SuppressWarnings("unchecked")
  UnaryOperator<Object> newConverter(Errors errors) {
    if (converter == null) return UnaryOperator.identity();
    String doing = "The " + name + "Converter " + converter.getName() + " failed";
    Function<Object, Object> function;
    try {
      Constructor<?> constructor = Classes.constructorOf(converter);
      constructor.setAccessible(true);
      function = (Function<Object, Object>) constructor.newInstance();
    } catch (ReflectiveOperationException | LinkageError thrown) {
      throw errors.explain("USER_FUNCTION_FAILED", doing, thrown);
    }
    return value -> {
      try {
        return function.apply(value);
      } catch (Exception | LinkageError thrown) {
        throw errors.explain("USER_FUNCTION_FAILED", doing, thrown);
      }
    };
  }
}
