package apidoc

import "accountserver/api"

// admitted says who may make a call.
func admitted(call api.Descriptor) string {
	access := call.Access
	who := "holders of `" + string(access.Permission) + "`"
	if whole := access.Permission.PartOf(); whole != "" {
		who += " or `" + string(whole) + "`"
	}
	switch {
	case access.AnyCaller:
		who = "any known caller"
	case call.Target != "":
		who += " over the user's tenant"
	case access.Scoped:
		who += ", confined to where they hold it"
	default:
		who += " over the whole server"
	}
	if access.Owner && !access.AnyCaller {
		who += "; a user, for its own account"
	}
	if access.Enrolment {
		who += "; also from a login session that may only enrol a second factor"
	}
	if access.PasswordChange {
		who += "; also from a login session that may only change the password"
	}
	return "Open to " + who + "."
}

// traits says how a call behaves, a sentence for each flag.
func traits(call api.Descriptor) (sentences []string) {
	for _, trait := range []struct {
		holds    bool
		sentence string
	}{
		{!call.Write, "A read."},
		{call.Write, "A [write](../../API.md#writes)."},
		{call.Effect == api.EffectShutOut, "It shuts the user out, for which the caller needs [rank](../reference/access.md#rank)."},
		{call.Effect == api.EffectLift, "It lifts a restriction, for which the caller needs [rank](../reference/access.md#rank)."},
		{call.Effect == api.EffectOpen, "It opens a way in, for which the caller needs [rank](../reference/access.md#rank)."},
		{call.Deletes, "It cannot be undone."},
		{call.SpendsCredential, "It refuses `dry_run`."},
		{call.Untraced, "It leaves no audit entry and no event."},
		{call.LargeBody, "Its body may be up to 24 MiB."},
		{call.Loose, "It ignores unknown fields."},
	} {
		if trait.holds {
			sentences = append(sentences, trait.sentence)
		}
	}
	return sentences
}
