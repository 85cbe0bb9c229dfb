// Every test that needs three brokers runs from this one file, so that they share a cluster and take turns.
import { describeWithCluster } from "../support/broker.js";
import { clusterSuite } from "./suites/cluster.js";

describeWithCluster("with three real brokers", clusterSuite);
