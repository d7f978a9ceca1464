//go:build !short

package soak_test

import (
	"database/sql"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"accountserver/api"
	"accountserver/integrationtest/harness"
)

// unsampledJobs are the kinds of job whose rows are counted in another way, or that read none.
var unsampledJobs = []string{
	// They repeat the statement that user/delete begins with.
	"erase.audit", "erase.replies", "erase.logins", "erase.devices", "erase.last_logins",
	// They repeat the statements that oidc/client/delete begins with.
	"erase.oidc_grants", "erase.oidc_uses",
	// It reads one account by a resource's name, and its own rows by that name.
	"database",
	// It repeats the statements that user/rename begins with.
	"user.rename",
	// They send their payload. backend/sql tests how they are claimed.
	"webhook", "history.send",
	// It reads its users by their ids, and makes calls that are counted.
	"bulk",
	// It is the run of expiry, whose bound is stated.
	"expiry",
	// One is the job dns for a name. The other reads a certificate and an account by their ids.
	"cert.cleanup", "cert.revoke",
}

// sampleJobs causes a job of each kind, and has the database keep a copy.
func sampleJobs(t *testing.T, s *harness.Server, db *sql.DB) {
	for _, statement := range []string{
		"CREATE TABLE job_samples AS SELECT * FROM jobs LIMIT 0",
		"CREATE TRIGGER keep_job_samples AFTER INSERT ON jobs FOR EACH ROW INSERT INTO job_samples SELECT * FROM jobs WHERE id = NEW.id",
	} {
		_, err := db.Exec(statement)
		harness.Check(t, err)
	}
	for call, body := range map[string]string{
		"user/create":                     `{"user": {"name": "sampler", "resources": [{"type": "dns", "name": "www.sampler.example.com", "dns": {"records": [{"type": "A", "values": ["192.0.2.1"]}]}}]}}`,
		"cert/order":                      `{"username": "` + fixture + `"}`,
		"user/request_email_verification": `{"username": "` + fixture + `"}`,
	} {
		harness.Check(t, s.Admin().Post(call, body).Err)
	}
	_, err := db.Exec("DROP TRIGGER keep_job_samples")
	harness.Check(t, err)
}

// documentedJobs returns the kinds in the first table of the page on jobs.
func documentedJobs(t *testing.T) (kinds []string) {
	page, err := os.ReadFile(filepath.Join(harness.Root(), "docs", "reference", "jobs.md"))
	harness.Check(t, err)
	_, table, _ := strings.Cut(string(page), "| `kind` |")
	table, _, _ = strings.Cut(table, "\n\n")
	for _, row := range strings.Split(table, "\n")[2:] {
		for _, name := range strings.Split(strings.Split(row, "|")[1], ",") {
			kinds = append(kinds, strings.Trim(name, " `"))
		}
	}
	return kinds
}

// everyJob runs a sample of each kind of job again, through the outbox.
func everyJob(t *testing.T, s *harness.Server, db *sql.DB) map[string]func() {
	var columns []string
	eachRow(t, db, "SELECT column_name FROM information_schema.columns WHERE table_schema = DATABASE() AND table_name = 'jobs'", func(row []string) { columns = append(columns, "`"+row[0]+"`") })
	// The copy has a new id and no lane, and is given up, so that job/retry starts it.
	values := strings.NewReplacer("`id`", "NULL", "`lane`", "''", "`behind`", "0", "`status`", "'failed'").Replace(strings.Join(columns, ", "))
	work := map[string]func(){}
	eachRow(t, db, "SELECT kind, MIN(id) FROM job_samples GROUP BY kind", func(row []string) {
		work["the job "+row[0]] = func() {
			result, err := db.Exec(fmt.Sprintf("INSERT INTO jobs (%s) SELECT %s FROM job_samples WHERE id = %s", strings.Join(columns, ", "), values, row[1]))
			harness.Check(t, err)
			id, err := result.LastInsertId()
			harness.Check(t, err)
			// The insert took no write lock, so a transaction that was already open does not see it.
			harness.Eventually(t, func() error {
				_, err := harness.Try(s.Admin(), api.JobRetry, api.JobRequest{JobID: id})
				return err
			})
			harness.AwaitCount(t, db, fmt.Sprintf("jobs WHERE id = %d AND attempts = 0 AND run_at <= %d", id, s.Now().UnixMilli()), 0)
			_, err = db.Exec("DELETE FROM jobs WHERE id = ?", id)
			harness.Check(t, err)
		}
	})
	for _, kind := range documentedJobs(t) {
		if work["the job "+kind] == nil && !slices.Contains(unsampledJobs, kind) {
			t.Errorf("the rows of the job %s are not counted: cause one in sampleJobs", kind)
		}
	}
	return work
}
