package api

import "accountserver"

// ClusterStatus lists the nodes.
var ClusterStatus = declare[Empty, ClusterStatusReply](Descriptor{
	Path:    "cluster/status",
	Summary: "Show which node leads, and the role, version and lag of each node.",
	Access:  Access{Permission: accountserver.PermissionAdmin},
})

// ClusterStatusReply is the cluster as its leader sees it. A node that reaches no
// leader gives what it knows itself.
type ClusterStatusReply struct {
	Leader   string        `json:"leader,omitzero" jsonschema:"The leader's URL. Absent while this node reaches none."`
	Election bool          `json:"election" jsonschema:"Whether the leader is elected."`
	Term     int64         `json:"term" jsonschema:"Rises with each new leader."`
	Nodes    []ClusterNode `json:"nodes" jsonschema:"The nodes, ordered by URL."`
}

// NodeRole is a node's part in the cluster.
type NodeRole string

// The roles.
const (
	RoleLeader      NodeRole = "leader"
	RoleFollower    NodeRole = "follower"
	RoleUnreachable NodeRole = "unreachable"
)

// Values lists every role of a node.
func (NodeRole) Values() []string { return []string{"leader", "follower", "unreachable"} }

// ClusterNode is one node. One that is unreachable is shown as it was last seen.
type ClusterNode struct {
	URL          string   `json:"url" jsonschema:"Where the other nodes reach it."`
	Role         NodeRole `json:"role" jsonschema:"Its role, if it answers."`
	Version      string   `json:"version,omitzero" jsonschema:"Its version of accountserver, if it has told it."`
	LagRevisions int64    `json:"lag_revisions" jsonschema:"How many writes its store is not known to have."`
	LagMillis    int64    `json:"lag_ms" jsonschema:"How long its store has lacked the oldest of them, in milliseconds."`
}

// ClusterStepDown hands the lead over.
var ClusterStepDown = declare[Empty, Empty](Descriptor{
	Path:    "cluster/step_down",
	Summary: "Have the elected leader hand the lead to another node, which takes it within a second.",
	Access:  Access{Permission: accountserver.PermissionAdmin},
	Write:   true,
})
