package actions

import (
	"context"
	"errors"
	"slices"

	"accountserver/api"
	"accountserver/backend"
)

// RankCheck refuses a caller who may not have an effect on a user, because that
// user holds something that the caller does not.
type RankCheck func(ctx context.Context, tx *Tx, effect api.Effect, account *backend.Account) error

// OnRankCheck sets the one check of rank. Without it, every write that needs one fails.
func (p *Pipeline) OnRankCheck(check RankCheck) { p.rankCheck = check }

// CheckRank is how an action asks about a user that is not its call's target, or
// about an effect beyond the declared one. The pipeline itself asks for the declared
// effect on the target, before the action runs.
//
// The server's own work passes, and so does a call in which the user proved who it is.
func (tx *Tx) CheckRank(ctx context.Context, effect api.Effect, account *backend.Account) error {
	if effect == api.EffectOpenOnProof {
		effect = api.EffectOpen
	}
	switch {
	case tx.HasRank(effect, account.ID):
		return nil
	case tx.pipeline.rankCheck == nil:
		return errors.New("the pipeline has no check of rank")
	}
	if err := tx.pipeline.rankCheck(ctx, tx, effect, account); err != nil {
		return err
	}
	if tx.ranked == nil {
		tx.ranked = map[string]api.Effect{}
	}
	tx.ranked[account.ID] = effect
	return nil
}

// rankedEffects each need all that those before them need.
var rankedEffects = []api.Effect{api.EffectShutOut, api.EffectLift, api.EffectOpen}

// HasRank reports whether an effect needs no check of rank, or has passed one in this
// transaction. It is not checked twice, since the call may end the caller's own credential.
func (tx *Tx) HasRank(effect api.Effect, userID string) bool {
	if effect == api.EffectRead || effect == api.EffectEdit || tx.Caller == System || tx.Proved(userID) {
		return true
	}
	needed := slices.Index(rankedEffects, effect)
	return needed >= 0 && slices.Index(rankedEffects, tx.ranked[userID]) >= needed
}

// checkProofWasTaken passes if the action has taken the user's proof, and stops one that forgot to.
func (tx *Tx) checkProofWasTaken(ctx context.Context) error {
	if tx.Descriptor.Effect != api.EffectOpenOnProof || tx.Descriptor.Target == "" {
		return nil
	}
	return tx.CheckRank(ctx, api.EffectOpenOnProof, tx.Call.Account)
}

// CredentialKind is one kind of way in to a user that is kept outside its account.
// Every topic that adds such a thing registers it, so that one call can list them
// all and another can end them all.
type CredentialKind struct {
	// Name is the Kind of its api.WayIn values.
	Name string
	// List returns those that work, or could be made to work again. It need not set their Kind.
	List func(ctx context.Context, tables backend.Tables, account *backend.Account) ([]api.WayIn, error)
	// Revoke ends all that List returns, for good. account is being edited.
	Revoke func(ctx context.Context, tx *Tx, account *backend.Account) error
}

// AddCredentialKind registers a kind.
func (p *Pipeline) AddCredentialKind(kind CredentialKind) {
	p.credentialKinds = append(p.credentialKinds, kind)
}

// CredentialKinds returns the registered kinds. The slice must not be changed.
func (p *Pipeline) CredentialKinds() []CredentialKind { return p.credentialKinds }
