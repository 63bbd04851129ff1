package io.bloomrf.flink;

import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertTrue;

import java.lang.reflect.Method;
import java.lang.reflect.Modifier;
import java.util.Arrays;
import java.util.Optional;
import java.util.Set;
import java.util.TreeSet;
import java.util.stream.Collectors;
import org.apache.flink.configuration.Configuration;
import org.apache.flink.runtime.state.AbstractKeyedStateBackend;
import org.apache.flink.runtime.state.StateBackend;
import org.apache.flink.util.InstantiationUtil;
import org.junit.jupiter.api.Test;

/** How our classes fit the Flink on the class path. */
class FitTest {
  private final ClassLoader loader = getClass().getClassLoader();

  private StateBackend flinks() throws Exception {
    return FlinkInternals.backendFactory(loader).createFromConfig(new Configuration(), loader);
  }

  private static Set<String> signaturesOf(Method[] methods) {
    return Arrays.stream(methods)
        .filter(method -> Modifier.isPublic(method.getModifiers()))
        .map(method -> method.getName() + Arrays.toString(method.getParameterTypes()))
        .collect(Collectors.toCollection(TreeSet::new));
  }

  @Test
  void passesOnAllThatFlinksKeyedBackendOverrides() throws Exception {
    String name = flinks().getClass().getPackageName() + ".RocksDBKeyedStateBackend";
    Set<String> missing = signaturesOf(Class.forName(name).getDeclaredMethods());
    missing.retainAll(signaturesOf(AbstractKeyedStateBackend.class.getMethods()));
    assertTrue(missing.size() > 10, missing.toString());
    missing.removeAll(signaturesOf(BoundedKeyedBackend.class.getDeclaredMethods()));
    assertEquals(Set.of(), missing);
  }

  @Test
  void anotherReleaseIsNamed() throws Exception {
    assertEquals(Optional.empty(), FlinkInternals.findObstacle(flinks()));
    for (String version : new String[] {"2.30.0", "3.0.0", "<unknown>"}) {
      assertTrue(FlinkInternals.findObstacle(flinks(), version).orElseThrow().contains(version));
    }
  }

  @Test
  void theFactoriesResultsCanBeSerialised() throws Exception {
    Configuration config = new Configuration();
    StateBackend backend = new BloomRfStateBackendFactory().createFromConfig(config, loader);
    assertEquals(backend.toString(), InstantiationUtil.clone(backend).toString());
    BloomRfOptionsFactory factory = InstantiationUtil.clone(new BloomRfOptionsFactory());
    assertEquals(BloomRfOptionsFactory.class, factory.getClass());
  }
}
