package study

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"accountserver"
	"accountserver/actions"
	"accountserver/api"
	"accountserver/backend"
	"accountserver/validators"
)

// What a user can store by itself. Holders of consent.write have no limit.
const (
	maxOwnConsents   = 1000
	maxOwnImageBytes = 4 * maxImageBytes
)

// auditedConsent is all that the audit log keeps: its readers need not hold
// consent.read, and even a subpopulation may tell of an illness.
type auditedConsent struct {
	SignedAt    time.Time `json:"signed_at"`
	WithdrawnAt time.Time `json:"withdrawn_at"`
}

func aboutConsent(account *backend.Account, consent *backend.Consent) actions.Subject {
	return actions.Subject{Object: "consent:" + consent.ID, Account: account}
}

func viewConsent(row backend.Consent) api.Consent {
	return api.Consent{
		ID: row.ID, SignatureImageBytes: row.ImageBytes, SignedAt: row.SignedAt.Std(), WithdrawnAt: row.WithdrawnAt.Std(),
		ConsentForm: api.ConsentForm{
			Subpopulation: row.Subpopulation, Name: row.Name, Birthdate: row.Birthdate,
			ConsentCreatedAt: row.ConsentCreatedAt.Std(), SignatureImageType: row.ImageType,
		},
	}
}

// newConsent checks a form and its image, and leaves the times of signing unset.
func newConsent(field actions.Field, userID string, form api.ConsentForm, image []byte, now time.Time) *backend.Consent {
	if form.Birthdate != "" {
		// It is a day later than in UTC in some places.
		if born, err := time.Parse(time.DateOnly, form.Birthdate); err != nil || born.After(now.AddDate(0, 0, 1)) {
			field.At("birthdate").Fault("must be a date in the past, such as 1990-01-31")
		}
	}
	return &backend.Consent{
		ID: backend.NewID(), UserID: userID, Birthdate: form.Birthdate,
		Subpopulation:    requiredText(field.At("subpopulation"), form.Subpopulation),
		Name:             field.At("name").Take(validators.Text(form.Name, maxTextChars)),
		ConsentCreatedAt: field.At("consent_created_at").Time(form.ConsentCreatedAt),
		ImageType:        checkImage(field, image, form.SignatureImageType),
		ImageBytes:       int64(len(image)),
	}
}

func sign(ctx context.Context, tx *actions.Tx, request *api.ConsentSignRequest) (none api.ConsentReply, err error) {
	consent := newConsent(tx.At(""), tx.Account.ID, request.ConsentForm, request.SignatureImage, tx.Now)
	if err := tx.Err(); err != nil {
		return none, err
	}
	history, err := tx.Consents().List(ctx, backend.ConsentFilter{UserID: &consent.UserID}, backend.Span{})
	if err != nil {
		return none, err
	}
	consent.SignedAt = backend.TimeOf(tx.Now)
	imageBytes := consent.ImageBytes
	for _, earlier := range history {
		if imageBytes += earlier.ImageBytes; earlier.Subpopulation != consent.Subpopulation {
			continue
		}
		if earlier.WithdrawnAt == 0 && earlier.ConsentCreatedAt == consent.ConsentCreatedAt {
			return none, actions.ConflictAt("subpopulation", "the user's consent to this document stands already")
		}
		// The history keeps its order within a millisecond, and if the clock steps back.
		consent.SignedAt = max(consent.SignedAt, earlier.SignedAt+1, earlier.WithdrawnAt)
	}
	if tx.AsOwner() && (len(history) >= maxOwnConsents || consent.ImageBytes > 0 && imageBytes > maxOwnImageBytes) {
		return none, accountserver.CodeForbidden.Errorf("a user can store %d consents and %d MiB of images by itself", maxOwnConsents, maxOwnImageBytes>>20)
	}
	actions.Note(tx, aboutConsent(tx.Account, consent), nil, &auditedConsent{SignedAt: consent.SignedAt.Std()})
	return api.ConsentReply{Consent: viewConsent(*consent)}, insertConsent(ctx, tx, consent, request.SignatureImage)
}

// AddConsent adds a past consent, with its own times, to a stored account.
// Faults go under field, which belongs to c. One that the user has already, by
// subpopulation and time of signing, is a conflict. It makes no audit entry of its own.
func AddConsent(ctx context.Context, tx *actions.Tx, c *actions.Call, field actions.Field, account *backend.Account, record api.ConsentRecord) error {
	consent := newConsent(field, account.ID, record.ConsentForm, record.SignatureImage, tx.Now)
	consent.SignedAt = field.At("signed_at").Time(record.SignedAt)
	consent.WithdrawnAt = field.At("withdrawn_at").Time(record.WithdrawnAt)
	if record.SignedAt.IsZero() {
		field.At("signed_at").Fault("is required")
	}
	if consent.WithdrawnAt != 0 && consent.WithdrawnAt < consent.SignedAt {
		field.At("withdrawn_at").Fault("must not be before signed_at")
	}
	if err := c.Err(); err != nil {
		return err
	}
	return insertConsent(ctx, tx, consent, record.SignatureImage)
}

func insertConsent(ctx context.Context, tx *actions.Tx, consent *backend.Consent, image []byte) error {
	err := tx.Consents().Insert(ctx, consent)
	if errors.Is(err, backend.ErrDuplicate) {
		return actions.ConflictAt("signed_at", "the user has a consent for that subpopulation that was signed at the same time")
	}
	if err != nil {
		return err
	}
	return storeImage(ctx, tx, consent, image)
}

func withdraw(ctx context.Context, tx *actions.Tx, request *api.ConsentWithdrawRequest) (reply api.ConsentWithdrawReply, err error) {
	subpopulation := requiredText(tx.At("subpopulation"), request.Subpopulation)
	filter := backend.ConsentFilter{UserID: &tx.Account.ID, Subpopulation: &subpopulation, WithdrawnAt: new(backend.Time(0))}
	standing, err := tx.Consents().List(ctx, filter, backend.Span{})
	if err != nil {
		return reply, err
	}
	if len(standing) == 0 {
		return reply, accountserver.CodeNotFound.Errorf("no consent of the user stands for that subpopulation")
	}
	for _, consent := range standing {
		consent.WithdrawnAt = max(backend.TimeOf(tx.Now), consent.SignedAt)
		if err := tx.Consents().Update(ctx, &consent); err != nil {
			return reply, err
		}
		actions.Note(tx, aboutConsent(tx.Account, &consent), nil, &auditedConsent{WithdrawnAt: consent.WithdrawnAt.Std()})
		reply.WithdrawnIDs = append(reply.WithdrawnIDs, consent.ID)
	}
	return reply, nil
}

// consentKey sorts as the table does.
func consentKey(row backend.Consent) string { return fmt.Sprintf("%015d %s", row.SignedAt, row.ID) }

func (s *Service) listConsents(ctx context.Context, c *actions.Call, request *api.ConsentListRequest) (reply api.ConsentListReply, err error) {
	page := c.Page(request.Page)
	filter := backend.ConsentFilter{UserID: &c.Account.ID}
	if request.Subpopulation != "" {
		filter.Subpopulation = new(requiredText(c.At("subpopulation"), request.Subpopulation))
	}
	if request.Standing {
		filter.WithdrawnAt = new(backend.Time(0))
	}
	rows, err := s.pipeline.Read().Consents().List(ctx, filter, backend.Span{})
	rows = slices.DeleteFunc(rows, func(row backend.Consent) bool { return consentKey(row) <= page.AfterKey() })
	reply.Consents, reply.More = actions.Paginate(page, rows, consentKey, viewConsent)
	return reply, err
}

// Consents returns all of a user's consents with their images, oldest first, in
// the form that AddConsent takes.
func Consents(ctx context.Context, tables backend.Tables, userID string) ([]api.ConsentRecord, error) {
	rows, err := tables.Consents().List(ctx, backend.ConsentFilter{UserID: &userID}, backend.Span{})
	if err != nil {
		return nil, err
	}
	records := make([]api.ConsentRecord, len(rows))
	for i, row := range rows {
		view := viewConsent(row)
		records[i] = api.ConsentRecord{ConsentForm: view.ConsentForm, SignedAt: view.SignedAt, WithdrawnAt: view.WithdrawnAt}
		if records[i].SignatureImage, err = loadImage(ctx, tables, &row); err != nil {
			return nil, err
		}
	}
	return records, nil
}
