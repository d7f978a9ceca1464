//go:build !short

package replication

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/anishathalye/porcupine"

	"accountserver/integrationtest/harness"
)

// state is one user, as a write left it or a read found it.
type state struct {
	version int64
	name    string
}

// step is a write of a name, or a read that must show at least a version.
type step struct {
	write   string
	atLeast int64
}

// oneUser holds each write to the next version, so that one which is lost, or
// made twice, fits nowhere.
var oneUser = porcupine.Model{
	Init: func() any { return state{version: 1} },
	Step: func(current, input, output any) (bool, any) {
		now, in, out := current.(state), input.(step), output.(state)
		if in.write != "" {
			return out == state{now.version + 1, in.write}, out
		}
		return out == now && out.version >= in.atLeast, now
	},
}

// verdict leaves out the reads that cannot change it. While writes fail, dozens of
// reads of one state overlap, and the checker would try every subset of them. They
// all fit if three do: the first to end, the last to begin, and the one that asks most.
func verdict(operations []porcupine.Operation) porcupine.CheckResult {
	var deciding []porcupine.Operation
	reads := map[state][]porcupine.Operation{}
	for _, o := range operations {
		if found := o.Output.(state); o.Input.(step).write == "" {
			reads[found] = append(reads[found], o)
		} else {
			deciding = append(deciding, o)
		}
	}
	for _, alike := range reads {
		deciding = append(deciding,
			slices.MinFunc(alike, func(a, b porcupine.Operation) int { return cmp.Compare(a.Return, b.Return) }),
			slices.MaxFunc(alike, func(a, b porcupine.Operation) int { return cmp.Compare(a.Call, b.Call) }),
			slices.MaxFunc(alike, func(a, b porcupine.Operation) int { return cmp.Compare(a.Input.(step).atLeast, b.Input.(step).atLeast) }))
	}
	return porcupine.CheckOperationsTimeout(oneUser, deciding, time.Minute)
}

func TestTheModelFindsFaults(t *testing.T) {
	write := porcupine.Operation{Input: step{write: "a"}, Output: state{2, "a"}, Call: 0, Return: 1}
	for name, second := range map[string]porcupine.Operation{
		"a lost write":       {Input: step{write: "b"}, Output: state{2, "b"}, Call: 2, Return: 3},
		"a write made twice": {Input: step{write: "b"}, Output: state{4, "b"}, Call: 2, Return: 3},
		"an old read":        {Input: step{atLeast: 2}, Output: state{version: 1}, Call: 0, Return: 3},
	} {
		harness.Equal(t, name, verdict([]porcupine.Operation{write, second}), porcupine.Illegal)
	}
}

func TestLeavingReadsOutKeepsTheVerdict(t *testing.T) {
	random := rand.New(rand.NewPCG(faultSeed, 0))
	seen := map[porcupine.CheckResult]int{}
	for range 1000 {
		var operations []porcupine.Operation
		add := func(in step, version int64) {
			call := 10*version + random.Int64N(16)
			operations = append(operations, porcupine.Operation{
				Input: in, Output: state{version, fmt.Sprint(version)}, Call: call, Return: call + random.Int64N(20),
			})
		}
		for version := int64(2); version < 4; version++ {
			add(step{write: fmt.Sprint(version)}, version)
			for range 5 {
				// One in forty shows less than it asked for.
				add(step{atLeast: version + random.Int64N(40)/39}, version)
			}
		}
		whole := porcupine.CheckOperationsTimeout(oneUser, operations, 0)
		harness.Equal(t, fmt.Sprint(operations), verdict(operations), whole)
		seen[whole]++
	}
	harness.Equal(t, fmt.Sprint("both verdicts are common in ", seen), min(seen[porcupine.Ok], seen[porcupine.Illegal]) > 100, true)
}

func TestManyOverlappingReadsGetAVerdict(t *testing.T) {
	operations := []porcupine.Operation{
		{Input: step{write: "a"}, Output: state{2, "a"}, Call: 0, Return: 10},
		{Input: step{}, Output: state{version: 1}, Call: 5, Return: 1000},
	}
	for i := range int64(100) {
		operations = append(operations, porcupine.Operation{Input: step{atLeast: 2}, Output: state{2, "a"}, Call: 1, Return: 20 + i})
	}
	harness.Equal(t, "the verdict", verdict(operations), porcupine.Ok)
}
