package sql

import "accountserver/backend"

var (
	mailTokensLayout = newLayout[backend.MailToken, backend.MailTokenFilter]("mail_tokens")
	mailLimitsLayout = newLayout[backend.MailLimit, backend.MailLimitFilter]("mail_limits")
)

func (t tables) MailTokens() backend.Table[backend.MailToken, backend.MailTokenFilter] {
	return mailTokensLayout.on(t.q)
}

func (t tables) MailLimits() backend.Table[backend.MailLimit, backend.MailLimitFilter] {
	return mailLimitsLayout.on(t.q)
}
