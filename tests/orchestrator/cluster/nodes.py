"""A Ray cluster on loopback, each node with its own processes. Reads `add` and `kill ID`."""

import sys

from ray.cluster_utils import Cluster

SMALL = {"object_store_memory": 100 << 20, "num_gpus": 0}

cluster = Cluster(True, head_node_args={"num_cpus": 0, "include_dashboard": False, **SMALL})
nodes = {}
print("answer", cluster.address, flush=True)
for line in sys.stdin:
    if line.startswith("add"):
        node = cluster.add_node(num_cpus=1, **SMALL)
        nodes[node.node_id[:8]] = node
    else:
        node = nodes[line.split()[1]]
        cluster.remove_node(node, allow_graceful=False)
    print("answer", node.node_id[:8], flush=True)
