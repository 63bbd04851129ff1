<?xml version="1.0" encoding="UTF-8"?>
<project xmlns="http://maven.apache.org/POM/4.0.0">
  <modelVersion>4.0.0</modelVersion>

  <parent>
    <groupId>io.bloomrf</groupId>
    <artifactId>bloomrf-parent</artifactId>
    <version>0.1.0</version>
  </parent>
  <artifactId>bloomrf-java</artifactId>
  <description>bloomRF beside the stock rocksdbjni</description>

  <properties>
    <!-- The builds of RocksDB that get a companion: see scripts/build-companions. -->
    <bloomrf.builds>all</bloomrf.builds>
    <bloomrf.added />
    <bloomrf.scripts>${project.basedir}/../../scripts</bloomrf.scripts>
    <generated>${project.build.directory}/generated</generated>
  </properties>

  <dependencies>
    <dependency>
      <groupId>org.rocksdb</groupId>
      <artifactId>rocksdbjni</artifactId>
      <version>${rocksdb.version}</version>
      <scope>provided</scope>
    </dependency>
  </dependencies>

  <build>
    <resources>
      <resource><directory>${generated}/resources</directory></resource>
    </resources>
    <plugins>
      <plugin>
        <groupId>org.codehaus.mojo</groupId>
        <artifactId>exec-maven-plugin</artifactId>
        <version>3.5.0</version>
        <executions>
          <execution>
            <phase>generate-sources</phase>
            <goals><goal>exec</goal></goals>
            <configuration>
              <executable>${bloomrf.scripts}/build-companions</executable>
              <arguments>
                <argument>${generated}</argument>
                <argument>${bloomrf.builds}</argument>
                <argument>${bloomrf.added}</argument>
              </arguments>
              <sourceRoot>${generated}/sources</sourceRoot>
            </configuration>
          </execution>
        </executions>
      </plugin>
      <plugin>
        <artifactId>maven-jar-plugin</artifactId>
        <configuration>
          <archive>
            <manifestEntries><Automatic-Module-Name>io.bloomrf</Automatic-Module-Name></manifestEntries>
          </archive>
        </configuration>
      </plugin>
    </plugins>
  </build>

  <profiles>
    <!-- With -Drocksdb.jar=PATH, the tests run beside that build of RocksDB. -->
    <profile>
      <id>other-rocksdb</id>
      <activation><property><name>rocksdb.jar</name></property></activation>
      <build>
        <plugins>
          <plugin>
            <artifactId>maven-surefire-plugin</artifactId>
            <configuration>
              <classpathDependencyExcludes>org.rocksdb:rocksdbjni</classpathDependencyExcludes>
              <additionalClasspathElements>
                <additionalClasspathElement>${rocksdb.jar}</additionalClasspathElement>
              </additionalClasspathElements>
            </configuration>
          </plugin>
        </plugins>
      </build>
    </profile>
  </profiles>
</project>
