// Package conformance tests that a store keeps the contracts of package
// backend. It uses those contracts alone, so every store runs the same suite.
package conformance

import (
	"testing"

	"accountserver/backend"
)

// Run runs the suite. Each call of open must return an empty store of its own,
// and close it at clean-up.
func Run(t *testing.T, open func(t *testing.T) backend.Store) {
	for _, test := range []struct {
		name string
		run  func(suite)
	}{
		{"RoundTrip", testRoundTrip},
		{"Differences", testDifferences},
		{"Stale", testStale},
		{"Duplicates", testDuplicates},
		{"Rename", testRename},
		{"Transfer", testTransfer},
		{"ByteEquality", testByteEquality},
		{"Search", testSearch},
		{"Paging", testPaging},
		{"SearchResources", testSearchResources},
		{"CountByScheme", testCountByScheme},
		{"Rollback", testRollback},
		{"Try", testTry},
		{"StepsThatBeginWithAStep", testStepsThatBeginWithAStep},
		{"ReadsFollowWrites", testReadsFollowWrites},
		{"Counters", testCounters},
		{"Table", testTable},
		{"EveryTable", testEveryTable},
		{"Audit", testAudit},
		{"HostedDomains", testHostedDomains},
		{"ManyCreates", testManyCreates},
		{"RaceForName", testRaceForName},
		{"RacingChanges", testRacingChanges},
	} {
		t.Run(test.name, func(t *testing.T) { test.run(suite{t, open(t)}) })
	}
}
