package io.bloomrf.flink;

import java.io.IOException;
import java.io.Serializable;
import java.lang.invoke.MethodHandle;
import java.lang.invoke.MethodHandles;
import java.lang.invoke.MethodType;
import java.lang.reflect.Field;
import java.lang.reflect.InvocationHandler;
import java.lang.reflect.InvocationTargetException;
import java.lang.reflect.Method;
import java.lang.reflect.Proxy;
import java.util.Collection;
import java.util.List;
import java.util.Optional;
import java.util.function.Consumer;
import java.util.function.Supplier;
import org.apache.flink.runtime.state.CheckpointableKeyedStateBackend;
import org.apache.flink.runtime.state.SavepointResources;
import org.apache.flink.runtime.state.StateBackend;
import org.apache.flink.runtime.state.StateBackendFactory;
import org.apache.flink.runtime.util.EnvironmentInformation;
import org.apache.flink.util.ExceptionUtils;
import org.rocksdb.ColumnFamilyHandle;
import org.rocksdb.ColumnFamilyOptions;
import org.rocksdb.ReadOptions;
import org.rocksdb.RocksDB;

/**
 * All that we use of the classes of Flink's RocksDB backend. They are reached by reflection, since
 * Flink 2 moved them to another package.
 */
final class FlinkInternals {
  /** The releases whose map state has been read, and that the tests run on. */
  static final List<String> RELEASES = List.of("1.20", "2.3");

  private static final List<String> PACKAGES =
      List.of("org.apache.flink.state.rocksdb", "org.apache.flink.contrib.streaming.state");

  private static final String KEYED_BACKEND = "RocksDBKeyedStateBackend";
  private static final String STATE = "AbstractRocksDBState";
  private static final String SAVEPOINT = "snapshot.RocksDBFullSnapshotResources";

  private FlinkInternals() {}

  /** Returns the factory that {@code state.backend.type: rocksdb} stands for. */
  static StateBackendFactory<?> backendFactory(ClassLoader loader) throws IOException {
    for (String name : PACKAGES) {
      try {
        Class<?> type = Class.forName(name + ".EmbeddedRocksDBStateBackendFactory", true, loader);
        return (StateBackendFactory<?>) type.getConstructor().newInstance();
      } catch (ClassNotFoundException absent) {
        continue;
      } catch (ReflectiveOperationException error) {
        throw new IOException("bloomRF cannot make Flink's RocksDB state backend", error);
      }
    }
    throw new IOException("bloomRF needs flink-statebackend-rocksdb on the class path");
  }

  /** Says why this Flink is not one that we know, if it is not. */
  static Optional<String> findObstacle(StateBackend backend) {
    return findObstacle(backend, EnvironmentInformation.getVersion());
  }

  static Optional<String> findObstacle(StateBackend backend, String version) {
    if (RELEASES.stream().noneMatch(release -> version.startsWith(release + "."))) {
      return Optional.of("This is Flink " + version + ", and bloomRF supports " + RELEASES + ".");
    }
    try {
      prefixMethod(backend.getClass());
      memoryFactoryType(backend);
      field(backend, KEYED_BACKEND, "db");
      field(backend, STATE, "columnFamily");
      field(backend, SAVEPOINT, "db");
      return Optional.empty();
    } catch (ReflectiveOperationException error) {
      return Optional.of("This build of Flink " + version + " has been changed: " + error);
    }
  }

  /**
   * Has {@code backend} create a keyed backend, which passes the options of each column family to
   * {@code last} once the user's own options factory has had them.
   */
  static <K> CheckpointableKeyedStateBackend<K> createKeyedBackend(
      StateBackend backend,
      StateBackend.KeyedStateBackendParameters<K> parameters,
      Consumer<ColumnFamilyOptions> last)
      throws Exception {
    Method get = backend.getClass().getMethod("getRocksDBOptions");
    Class<?>[] type = {get.getReturnType()};
    Method set = backend.getClass().getMethod("setRocksDBOptions", type);
    Object users = get.invoke(backend);
    set.invoke(backend, Proxy.newProxyInstance(type[0].getClassLoader(), type, after(users, last)));
    try {
      return backend.createKeyedStateBackend(parameters);
    } finally {
      set.invoke(backend, users);
    }
  }

  /** Has {@code backend} take a slot's block cache from {@link SlotCache}, if the filter runs. */
  static void useSlotCache(StateBackend backend) throws ReflectiveOperationException {
    Class<?>[] type = {memoryFactoryType(backend)};
    Object flinks = type[0].getField("DEFAULT").get(null);
    InvocationHandler handler =
        (InvocationHandler & Serializable)
            (proxy, method, arguments) ->
                method.getName().equals("createCache") && FilterConfig.isAvailable()
                    ? SlotCache.create((Long) arguments[0], (Double) arguments[1])
                    : call(method, flinks, arguments);
    Object factory = Proxy.newProxyInstance(type[0].getClassLoader(), type, handler);
    backend.getClass().getMethod("setRocksDBMemoryFactory", type).invoke(backend, factory);
  }

  private static Class<?> memoryFactoryType(StateBackend backend) throws ClassNotFoundException {
    return beside(backend.getClass(), "RocksDBMemoryControllerUtils$RocksDBMemoryFactory");
  }

  private static Class<?> beside(Class<?> neighbour, String name) throws ClassNotFoundException {
    return Class.forName(
        neighbour.getPackageName() + "." + name, false, neighbour.getClassLoader());
  }

  /** Each method of an options factory takes options first, and returns them. */
  @SuppressWarnings("unchecked")
  private static InvocationHandler after(Object users, Consumer<ColumnFamilyOptions> last) {
    return (proxy, method, arguments) -> {
      if (method.getDeclaringClass() == Object.class) {
        return method.invoke(last, arguments);
      }
      Object options = users == null ? arguments[0] : call(method, users, arguments);
      if (options instanceof ColumnFamilyOptions) {
        last.accept((ColumnFamilyOptions) options);
      } else if (options instanceof ReadOptions && options != arguments[0]) {
        // The user may share these between tasks, and we set a bound in them.
        options = new ReadOptions((ReadOptions) options);
        ((Collection<AutoCloseable>) arguments[1]).add((ReadOptions) options);
      }
      return options;
    };
  }

  private static Object call(Method method, Object target, Object[] arguments) throws Throwable {
    try {
      return method.invoke(target, arguments);
    } catch (InvocationTargetException error) {
      throw error.getCause();
    }
  }

  /** Returns the options with which the map states of a keyed backend make their iterators. */
  static ReadOptions readOptions(Object keyedBackend) throws ReflectiveOperationException {
    return (ReadOptions) keyedBackend.getClass().getMethod("getReadOptions").invoke(keyedBackend);
  }

  static RocksDB databaseOf(Object keyedBackend) throws ReflectiveOperationException {
    return (RocksDB) field(keyedBackend, KEYED_BACKEND, "db").get(keyedBackend);
  }

  static ColumnFamilyHandle familyOf(Object state) throws ReflectiveOperationException {
    return (ColumnFamilyHandle) field(state, STATE, "columnFamily").get(state);
  }

  /** Replaces the database from which a savepoint of {@code keyedBackend} will read. */
  static void replaceDatabase(Object keyedBackend, SavepointResources<?> savepoint, RocksDB db)
      throws ReflectiveOperationException {
    field(keyedBackend, SAVEPOINT, "db").set(savepoint.getSnapshotResources(), db);
  }

  private static Field field(Object neighbour, String type, String name)
      throws ReflectiveOperationException {
    Field field = beside(neighbour.getClass(), type).getDeclaredField(name);
    field.setAccessible(true);
    return field;
  }

  /** Returns what gives the start of the keys of a map state's current map, as Flink writes it. */
  static Supplier<byte[]> prefixOf(Object mapState) throws ReflectiveOperationException {
    MethodHandle prefix =
        MethodHandles.lookup()
            .unreflect(prefixMethod(mapState.getClass()))
            .bindTo(mapState)
            .asType(MethodType.methodType(byte[].class));
    return () -> {
      try {
        return (byte[]) prefix.invokeExact();
      } catch (Throwable error) {
        ExceptionUtils.rethrow(error);
        throw new AssertionError(error);
      }
    };
  }

  private static Method prefixMethod(Class<?> neighbour) throws ReflectiveOperationException {
    Class<?> state = beside(neighbour, STATE);
    Method method = state.getDeclaredMethod("serializeCurrentKeyWithGroupAndNamespace");
    method.setAccessible(true);
    return method;
  }
}
