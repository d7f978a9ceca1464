package auth

import (
	"context"
	"time"

	"accountserver/backend"
)

// trialInterval is how soon a change to the directory's modules or policy is noticed.
const trialInterval = time.Hour

// hashTrial is what the directory did with the configured hash. Hashes are upgraded
// only if it verified that, since other programs' binds would fail otherwise.
type hashTrial struct {
	backend.HashTrial
	at time.Time
}

func (s *Service) scheduleHashTrials() {
	if s.options.Directory == nil {
		return
	}
	const name = "try the configured hash on the directory"
	s.pipeline.AtStart(name, func(ctx context.Context) error {
		// A node starts while the directory is down. The periodic task tries again.
		if err := s.tryHash(ctx); err != nil {
			s.pipeline.Log.Warn("no hash is upgraded until the directory has been tried", "error", err)
		}
		return nil
	})
	s.pipeline.Every(time.Minute, name, s.tryHash)
}

func (s *Service) tryHash(ctx context.Context) error {
	last, now := s.trial.Load(), s.pipeline.Now()
	if last != nil && now.Sub(last.at) < trialInterval {
		return nil
	}
	trial, err := s.options.Directory.TryHash(ctx, s.options.Hasher.Hash)
	if err != nil {
		return err
	}
	s.trial.Store(&hashTrial{trial, now})
	switch {
	case last != nil && last.HashTrial == trial:
	case trial.Refusal != "":
		s.pipeline.Log.Warn("the directory refuses to let a password be set or changed, so no hash is upgraded: "+
			"let ldap.bind_dn add entries, and give it manage access to userPassword", "reason", trial.Refusal)
	case !trial.Verified:
		s.pipeline.Log.Warn("the directory cannot verify the configured hash, so binds with a new password fail and no hash is upgraded: " +
			"load the module argon2, or choose a pwhash.algo that it verifies")
	}
	return nil
}
