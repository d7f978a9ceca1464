package sql

import "accountserver/backend"

var (
	mailRoutesLayout     = newLayout[backend.MailRoute, backend.MailRouteFilter]("mail_routes")
	throttleCountsLayout = newLayout[backend.ThrottleCount, backend.ThrottleCountFilter]("throttle_counts", "sequence")
)

func (t tables) MailRoutes() backend.Table[backend.MailRoute, backend.MailRouteFilter] {
	return mailRoutesLayout.on(t.q)
}

func (t tables) ThrottleCounts() backend.Table[backend.ThrottleCount, backend.ThrottleCountFilter] {
	return throttleCountsLayout.on(t.q)
}
