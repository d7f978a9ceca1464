package sql

import "accountserver/backend"

var (
	sessionsLayout   = newLayout[backend.Session, backend.SessionFilter]("login_sessions")
	challengesLayout = newLayout[backend.Challenge, backend.ChallengeFilter]("passkey_challenges")
)

func (t tables) Sessions() backend.Table[backend.Session, backend.SessionFilter] {
	return sessionsLayout.on(t.q)
}

func (t tables) Challenges() backend.Table[backend.Challenge, backend.ChallengeFilter] {
	return challengesLayout.on(t.q)
}
