package cli

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"accountserver/internal/atomicfile"
)

// applyReport is what apply prints for scripts.
type applyReport struct {
	Changes []reportedChange `json:"changes"`
}

type reportedChange struct {
	Action     string   `json:"action"`
	Kind       string   `json:"kind"`
	Name       string   `json:"name"`
	Details    []string `json:"details,omitzero"`
	ClientID   string   `json:"client_id,omitzero"`
	Secret     string   `json:"secret,omitzero"`
	SecretFile string   `json:"secret_file,omitzero"`
}

func (c *change) reported() reportedChange {
	return reportedChange{Action: c.action, Kind: c.item.kind.noun, Name: c.item.name(), Details: c.details}
}

func (c reportedChange) lines() []string {
	sign := map[string]string{actionCreate: "+", actionUpdate: "~", actionDelete: "-"}[c.Action]
	lines := []string{sign + " " + c.Kind + " " + c.Name}
	for _, detail := range c.Details {
		lines = append(lines, "    "+detail)
	}
	for _, shown := range [][2]string{{"client_id", c.ClientID}, {"secret (shown only once)", c.Secret}, {"secret in", c.SecretFile}} {
		if shown[1] != "" {
			lines = append(lines, "    "+shown[0]+": "+shown[1])
		}
	}
	return lines
}

func (r *applyRun) secretFile(c *change) string {
	return filepath.Join(r.secretsDir, c.item.name()+".secret")
}

// checkSecrets makes sure that each new secret will have somewhere to go.
func (r *applyRun) checkSecrets() error {
	for _, c := range r.changes {
		if secretOf(c.steps[0].call.Reply) == "" || c.action != actionCreate || c.item.text("public") == "true" {
			continue
		}
		if r.secretsDir == "" {
			if !r.write.dryRun && (len(r.columns) > 0 || r.field != "" && r.field != "changes.secret") {
				return fmt.Errorf("--print and --columns would hide the secret of the %s: give --secrets-dir", c.item)
			}
			continue
		}
		if _, err := os.Lstat(r.secretFile(c)); !errors.Is(err, fs.ErrNotExist) {
			return fmt.Errorf("%s is in the way of the new secret of the %s", r.secretFile(c), c.item)
		}
		if r.write.dryRun {
			continue
		}
		if err := os.MkdirAll(r.secretsDir, 0o700); err != nil {
			return err
		}
		if err := atomicfile.Create(r.secretFile(c), nil, 0o600); err != nil {
			return err
		}
		if err := os.Remove(r.secretFile(c)); err != nil {
			return err
		}
	}
	return nil
}

// note reports a change, with the reply of its first call, or nil in a dry run.
func (r *applyRun) note(c *change, reply *node) {
	reported := c.reported()
	reported.ClientID, reported.Secret = plain(reply.member("client_id")), plain(reply.member(secretOf(c.steps[0].call.Reply)))
	if reported.Secret != "" && r.secretsDir != "" {
		if err := atomicfile.Create(r.secretFile(c), []byte(reported.Secret+"\n"), 0o600); err != nil {
			r.tell("The secret is printed instead: %v", err)
		} else {
			reported.Secret, reported.SecretFile = "", r.secretFile(c)
		}
	}
	r.outcome.Changes = append(r.outcome.Changes, reported)
	if r.forPeople() {
		for _, line := range reported.lines() {
			fmt.Fprintln(r.Stdout, clean(line))
		}
	}
}

// printReport ends with summary, which takes the counts of the three actions.
func (r *applyRun) printReport(summary string) error {
	counts := map[string]int{}
	for _, c := range r.outcome.Changes {
		counts[c.Action]++
	}
	if len(r.changes) == 0 {
		r.tell("The server matches the file.")
	} else {
		r.tell(summary, counts[actionCreate], counts[actionUpdate], counts[actionDelete])
	}
	if r.forPeople() {
		return nil
	}
	return r.print(r.outcome)
}
