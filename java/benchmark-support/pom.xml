<?xml version="1.0" encoding="UTF-8"?>
<project xmlns="http://maven.apache.org/POM/4.0.0">
  <modelVersion>4.0.0</modelVersion>

  <parent>
    <groupId>io.bloomrf</groupId>
    <artifactId>bloomrf-parent</artifactId>
    <version>0.1.0</version>
  </parent>
  <artifactId>benchmark-support</artifactId>
  <description>What the benchmarks of Kafka and Flink share</description>

  <properties>
    <maven.compiler.release>17</maven.compiler.release>
    <maven.install.skip>true</maven.install.skip>
  </properties>
</project>
