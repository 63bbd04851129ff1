package io.bloomrf.internal;

import java.lang.reflect.Field;
import java.lang.reflect.Modifier;
import java.util.ArrayList;
import java.util.List;
import org.rocksdb.AbstractComparator;
import org.rocksdb.BlockBasedTableConfig;
import org.rocksdb.ColumnFamilyOptions;
import org.rocksdb.Options;
import org.rocksdb.RocksObject;
import org.rocksdb.TableFormatConfig;

/** What we need of the private fields of options. */
public final class OptionsFields {
  private OptionsFields() {}

  /**
   * Gives {@code copy} all that the table configuration of {@code options} holds, and makes it
   * theirs. Unlike {@code setTableFormatConfig}, this leaves their native table factory alone.
   *
   * @param copy of the same class as their configuration, or of a subclass
   */
  public static void replaceTableConfig(Options options, BlockBasedTableConfig copy) {
    replaceTableConfig(delegateOf(options), options.tableFormatConfig(), copy);
  }

  /** Does the same for a column family, whose configuration may be unset. */
  public static void replaceTableConfig(ColumnFamilyOptions options, BlockBasedTableConfig copy) {
    TableFormatConfig original = options.tableFormatConfig();
    replaceTableConfig(options, original == null ? copy : original, copy);
  }

  private static void replaceTableConfig(
      RocksObject real, TableFormatConfig original, BlockBasedTableConfig copy) {
    try {
      for (Field field : fieldsOf(original.getClass(), Object.class)) {
        if (field.getDeclaringClass().isInstance(copy) && !Modifier.isFinal(field.getModifiers())) {
          field.set(copy, field.get(original));
        }
      }
      for (Field field : fieldsOf(real.getClass(), Object.class)) {
        if (field.getType() == TableFormatConfig.class) {
          field.set(real, copy);
        }
      }
    } catch (IllegalAccessException error) {
      throw new IllegalStateException("bloomRF cannot copy the table configuration", error);
    }
  }

  /** Says whether {@code options} have been given a comparator object. */
  public static boolean hasComparator(ColumnFamilyOptions options) {
    try {
      for (Field field : fieldsOf(ColumnFamilyOptions.class, Object.class)) {
        if (field.get(options) instanceof AbstractComparator) {
          return true;
        }
      }
      return false;
    } catch (IllegalAccessException error) {
      throw new IllegalStateException("bloomRF cannot look into " + options.getClass(), error);
    }
  }

  /**
   * Returns the options that RocksDB will be given. Kafka Streams has a subclass of {@code Options}
   * that passes every call on to a {@code ColumnFamilyOptions}, and whose own handle is never used.
   */
  static RocksObject delegateOf(RocksObject options) {
    try {
      Class<?> type = options.getClass();
      if (!(options instanceof Options)
          || type.getMethod("tableFormatConfig").getDeclaringClass() == Options.class) {
        return options;
      }
      for (Field field : fieldsOf(type, Options.class)) {
        if (field.get(options) instanceof ColumnFamilyOptions) {
          return (RocksObject) field.get(options);
        }
      }
      throw new IllegalArgumentException(
          type + " keeps its table options elsewhere. Give bloomRF the options that it wraps");
    } catch (ReflectiveOperationException error) {
      throw new IllegalStateException("bloomRF cannot look into " + options.getClass(), error);
    }
  }

  /** Returns the instance fields that {@code type} has beyond those of {@code ancestor}. */
  private static List<Field> fieldsOf(Class<?> type, Class<?> ancestor) {
    List<Field> fields = new ArrayList<>();
    for (Class<?> each = type; each != ancestor; each = each.getSuperclass()) {
      for (Field field : each.getDeclaredFields()) {
        if (!Modifier.isStatic(field.getModifiers()) && field.trySetAccessible()) {
          fields.add(field);
        }
      }
    }
    return fields;
  }
}
