package transfer

import (
	"context"
	"slices"

	"accountserver/actions"
	"accountserver/actions/study"
	"accountserver/api"
	"accountserver/backend"
	"accountserver/validators"
)

// studyChange is all that the audit log keeps, since its readers may see neither.
type studyChange struct {
	Fields []string `json:"imported"`
}

// mergeStudy stores a row's identifiers and consents, and names those of the two
// that changed. It removes nothing, and never undoes a withdrawal.
func (p *pass) mergeStudy(ctx context.Context, account *backend.Account, r *row, isNew bool) (fields []string, err error) {
	tx := p.tx
	if len(r.User.Identifiers)+len(r.User.Consents) == 0 {
		return nil, nil
	}
	for i, identifier := range r.User.Identifiers {
		replaced, err := study.SetIdentifier(ctx, tx, tx.Call, tx.At("identifiers").Index(i), account, identifier)
		if err != nil {
			return nil, err
		}
		if replaced != canonicalText(identifier.Value) {
			fields = append(fields, "identifiers")
		}
	}
	for i, consent := range r.User.Consents {
		changed, err := p.mergeConsent(ctx, tx.At("consents").Index(i), account, consent)
		if err != nil {
			return nil, err
		}
		if changed {
			fields = append(fields, "consents")
		}
	}
	if fields = slices.Compact(fields); !isNew && len(fields) > 0 {
		actions.Note(tx, actions.Subject{Account: account}, nil, &studyChange{fields})
	}
	return fields, nil
}

func (p *pass) mergeConsent(ctx context.Context, field actions.Field, account *backend.Account, record api.ConsentRecord) (changed bool, err error) {
	tx := p.tx
	history, err := tx.Consents().List(ctx, backend.ConsentFilter{UserID: &account.ID, Subpopulation: new(canonicalText(record.Subpopulation))}, backend.Span{})
	if err != nil {
		return false, err
	}
	at := slices.IndexFunc(history, func(c backend.Consent) bool { return c.SignedAt == backend.TimeOf(record.SignedAt) })
	if at < 0 {
		return true, study.AddConsent(ctx, tx, tx.Call, field, account, record)
	}
	stored := &history[at]
	if stored.WithdrawnAt != 0 || record.WithdrawnAt.IsZero() {
		return false, nil
	}
	if stored.WithdrawnAt = field.At("withdrawn_at").Time(record.WithdrawnAt); stored.WithdrawnAt < stored.SignedAt {
		field.At("withdrawn_at").Fault("must not be before signed_at")
	}
	if err := tx.Err(); err != nil {
		return false, err
	}
	return true, tx.Consents().Update(ctx, stored)
}

// canonicalText is text as it is stored, or "" if the study's rules will refuse it.
func canonicalText(text string) string {
	canonical, _ := validators.Text(text, len(text))
	return canonical
}
