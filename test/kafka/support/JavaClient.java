import java.io.BufferedReader;
import java.io.InputStreamReader;
import java.nio.charset.StandardCharsets;
import java.util.List;
import java.util.Map;
import org.apache.kafka.clients.admin.Admin;
import org.apache.kafka.clients.admin.ScramCredentialInfo;
import org.apache.kafka.clients.admin.ScramMechanism;
import org.apache.kafka.clients.admin.UserScramCredentialUpsertion;
import org.apache.kafka.clients.producer.KafkaProducer;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.quota.ClientQuotaAlteration;
import org.apache.kafka.common.quota.ClientQuotaEntity;
import org.apache.kafka.common.serialization.StringSerializer;

/**
 * Kafka's own client. BROKER produce TOPIC reads lines of "codec TAB key TAB value"; BROKER add-user NAME PASSWORD;
 * BROKER limit BYTES sets the quotas of the client ids slow-reader and slow-writer.
 */
public class JavaClient {
  public static void main(String[] args) throws Exception {
    if (args[1].equals("produce")) produce(args[0], args[2]);
    else if (args[1].equals("limit")) limit(args[0], Double.parseDouble(args[2]));
    else addUser(args[0], args[2], args[3]);
  }

  static void produce(String broker, String topic) throws Exception {
    var input = new BufferedReader(new InputStreamReader(System.in, StandardCharsets.UTF_8));
    var lines = input.lines().map(line -> line.split("\t")).toList();
    for (var codec : lines.stream().map(line -> line[0]).distinct().toList()) {
      Map<String, Object> config =
          Map.of("bootstrap.servers", broker, "compression.type", codec, "batch.size", 500_000, "linger.ms", 500);
      try (var producer = new KafkaProducer<>(config, new StringSerializer(), new StringSerializer())) {
        for (var line : lines) {
          if (line[0].equals(codec)) producer.send(new ProducerRecord<>(topic, line[1], line[2]));
        }
      }
    }
  }

  static void limit(String broker, double bytesASecond) throws Exception {
    try (var admin = Admin.create(Map.of("bootstrap.servers", broker))) {
      for (var quota : Map.of("slow-reader", "consumer_byte_rate", "slow-writer", "producer_byte_rate").entrySet()) {
        var client = new ClientQuotaEntity(Map.of(ClientQuotaEntity.CLIENT_ID, quota.getKey()));
        var rate = new ClientQuotaAlteration.Op(quota.getValue(), bytesASecond);
        admin.alterClientQuotas(List.of(new ClientQuotaAlteration(client, List.of(rate)))).all().get();
      }
    }
  }

  static void addUser(String broker, String name, String password) throws Exception {
    try (var admin = Admin.create(Map.of("bootstrap.servers", broker))) {
      for (var mechanism : List.of(ScramMechanism.SCRAM_SHA_256, ScramMechanism.SCRAM_SHA_512)) {
        var user = new UserScramCredentialUpsertion(name, new ScramCredentialInfo(mechanism, 4096), password);
        admin.alterUserScramCredentials(List.of(user)).all().get();
      }
    }
  }
}
