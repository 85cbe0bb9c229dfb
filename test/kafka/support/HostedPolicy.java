import java.util.Map;
import java.util.Set;
import org.apache.kafka.common.errors.PolicyViolationException;
import org.apache.kafka.server.policy.CreateTopicPolicy;

/** Stands in for the rules of two hosted services, each for the topics whose names start with its word. */
public class HostedPolicy implements CreateTopicPolicy {
  public void validate(RequestMetadata request) {
    var config = request.configs();
    if (request.topic().startsWith("cloud") && Long.parseLong(config.getOrDefault("segment.bytes", "52428800")) < 52428800)
      throw new PolicyViolationException("segment.bytes must be at least 52428800");
    if (request.topic().startsWith("serverless") && !Set.of("cleanup.policy").containsAll(config.keySet()))
      throw new PolicyViolationException("A setting is not allowed");
  }

  public void configure(Map<String, ?> settings) {}

  public void close() {}
}
