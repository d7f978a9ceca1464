package cluster

import (
	"cmp"
	"context"
	"slices"
	"time"

	"accountserver"
	"accountserver/actions"
	"accountserver/api"
	"accountserver/backend"
	"accountserver/internal/version"
)

// reportRequest is what a follower tells its leader. Its field names travel between nodes.
type reportRequest struct {
	// URL is set by a candidate, which joins the cluster with it.
	URL string
	// Known is the leader's last write that the follower knows of.
	Known backend.Revision
}

// report is the leader's answer. Its field names travel between nodes.
type report struct {
	Status api.ClusterStatusReply
	// InLongWrite asks the candidates to wait, although the lease is not renewed.
	InLongWrite bool
}

type heardReport struct {
	report
	heard time.Time
}

// exchangeReports returns a follower's step that tells the leader of this node. It
// ignores failures: the heartbeat logs them, and an older leader lacks the call.
func (n *Node) exchangeReports(leader *leaderLink, f *Follower, ownURL string) func(context.Context) error {
	return func(ctx context.Context) error {
		request := reportRequest{Known: f.memory().Revision}
		if e := n.election.Load(); e != nil && !e.leaving.Load() {
			request.URL = ownURL
		}
		ctx, cancel := context.WithTimeout(ctx, peerTimeout)
		defer cancel()
		if answer, err := peerReport.send(ctx, leader.link, request); err == nil {
			n.lastReport.Store(&heardReport{answer, time.Now()})
			n.seeTerm(answer.Status.Term)
		}
		return nil
	}
}

func (n *Node) serveReport(_ context.Context, request reportRequest) report {
	if e := n.election.Load(); e != nil && request.URL != "" && n.members.join(request.URL) {
		wake(e.woken)
	}
	// A follower may know of writes that the database lost while this node was down.
	if request.Known.Epoch == n.options.Database.History().Last.Epoch {
		n.expect(request.Known)
	}
	return report{Status: n.ownStatus(), InLongWrite: n.options.Database.InLongWrite()}
}

// ownStatus is the cluster as this node sees it without asking another.
func (n *Node) ownStatus() api.ClusterStatusReply {
	current := n.links.Load()
	self := api.ClusterNode{URL: current.ownURL, Role: api.RoleFollower, Version: version.Version}
	status := api.ClusterStatusReply{Election: n.election.Load() != nil, Term: n.term.Load()}
	if f := n.Follower(); f != nil {
		lag := f.Status()
		self.LagRevisions, self.LagMillis = lag.Missing, lag.Lag.Milliseconds()
	} else if n.leadership.Load().isSure() {
		status.Leader, self.Role = self.URL, api.RoleLeader
	}
	status.Nodes = []api.ClusterNode{self}
	for _, peer := range current.peers {
		status.Nodes = append(status.Nodes, n.members.describe(peer.url))
	}
	return status
}

func (n *Node) status(ctx context.Context, _ *actions.Call, _ *api.Empty) (api.ClusterStatusReply, error) {
	status := n.ownStatus()
	if leader := n.links.Load().leader; leader != nil {
		ctx, cancel := context.WithTimeout(ctx, peerTimeout)
		defer cancel()
		if answer, err := peerReport.send(ctx, leader.link, reportRequest{}); err == nil {
			// The leader lists itself first, and may not know by which URL it is reached.
			if status = answer.Status; status.Leader != "" {
				status.Leader, status.Nodes[0].URL = leader.url, leader.url
			}
		} else if leader.reachable.Load() {
			// A leader of an older version answers heartbeats, but gives no report.
			status.Leader, status.Nodes = leader.url, append(status.Nodes, api.ClusterNode{URL: leader.url, Role: api.RoleLeader})
		} else {
			status.Nodes = append(status.Nodes, api.ClusterNode{URL: leader.url, Role: api.RoleUnreachable})
		}
	}
	slices.SortFunc(status.Nodes, func(a, b api.ClusterNode) int { return cmp.Compare(a.URL, b.URL) })
	return status, nil
}

func (n *Node) stepDown(_ context.Context, tx *actions.Tx, _ *api.Empty) (api.Empty, error) {
	e := n.election.Load()
	switch {
	case e == nil:
		return api.Empty{}, accountserver.CodeConflict.Errorf("the leader is not elected: set replication.election, or change replication.leader_url")
	case !n.members.hasCandidate():
		return api.Empty{}, accountserver.CodeConflict.Errorf("no other node is there to take the lead")
	}
	tx.Raise("", actions.Subject{Object: "node:" + e.elector.url})
	tx.AfterCommit(func() { wake(e.stepDowns) })
	return api.Empty{}, nil
}
