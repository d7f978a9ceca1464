package access_test

import (
	"fmt"

	"accountserver/api"
	h "accountserver/integrationtest/harness"
)

// sender is the address in smtp.from.
const sender = "accounts@example.org"

func mailbox(owner, address string) string {
	return fmt.Sprintf(`%s,"resources":[{"type":"email","name":%q}]`, owner, address)
}

func resetMailThroughSubAddressesAndLists(c *campus) {
	helpdesk, receiver, moderator := c.Principal("campus", "user.write"), c.user("rcv", "", "rcv@example.org"), c.user("mod", "", "mod@example.org")
	c.must("resource/create", c.user("keeper", "")+`,"resources":[{"type":"list","name":"heads@example.org","list":{"admins":["mod+heads@example.org"]}}]`)
	c.want(helpdesk, 200, "user/reset_password", receiver)
	c.want(helpdesk, 200, "user/reset_password", moderator)
	c.chief("first", "rcv+admin@example.org")
	c.chief("second", "heads+second@example.org")
	for _, user := range []string{receiver, moderator, `"username":"keeper"`} {
		c.want(helpdesk, 403, "user/reset_password", user)
	}
	c.chief("third", "spare+admin@example.org")
	c.want(c.User("rcv"), 409, "resource/create", mailbox(receiver, "spare@example.org"))
}

func freeContactAddressIsHeld(c *campus) {
	owner := c.user("newcomer", "newcomer@example.org")
	h.CreateUser(c.t, c.admin, api.NewUser{Name: "stranger", Tenant: "rival"})
	c.want(c.User("stranger"), 409, "resource/create", mailbox(`"username":"stranger"`, "newcomer@example.org"))
	c.want(c.Principal("rival", "admin"), 409, "resource/create", mailbox(`"username":"stranger"`, "newcomer@example.org"))
	c.want(c.User("newcomer"), 200, "resource/create", mailbox(owner, "newcomer@example.org"))
}

func roleAddresses(c *campus) {
	user := c.user("eager", "")
	for _, address := range []string{sender, "admin@example.org", "administrator@example.org", "security@example.org", "abuse@example.org"} {
		if response := c.User("eager").Post("resource/create", "{"+mailbox(user, address)+"}"); response.Status != 400 && response.Status != 403 {
			c.t.Fatalf("an owner who asks for %s gets %d", address, response.Status)
		}
		c.must("resource/create", mailbox(user, address)+`,"dry_run":true`)
	}
	c.want(c.Principal("campus", "admin"), 409, "resource/create", mailbox(user, sender))
}

func contactBindsNoOtherTenant(c *campus) {
	dean, own := c.Principal("campus", "admin"), c.user("clerk", "clerk@example.org", "clerk@example.org")
	h.CreateUser(c.t, c.admin, api.NewUser{Name: "decoy", Tenant: "rival", Email: "clerk@example.org"})
	c.must("permission/grant", `"username":"decoy","tenant":"rival","permission":"audit.read"`)
	c.want(dean, 200, "user/reset_password", own)
	// Each tenant has its own turns for the address.
	c.must("user/request_email_verification", `"username":"decoy"`)
	c.must("user/request_email_verification", own)
	c.want(c.admin, 429, "user/request_email_verification", own)

	h.CreateUser(c.t, c.admin, api.NewUser{Name: "roving", Email: "clerk+roving@example.org"})
	c.must("permission/grant", `"username":"roving","permission":"audit.read"`)
	c.want(dean, 403, "user/reset_password", own)

	// A user who does not bind still passes on the mail of one who does.
	c.must("resource/create", mailbox(`"username":"decoy"`, "decoy@example.org"))
	c.must("user/update", `"username":"roving","email":"decoy@example.org"`)
	c.want(dean, 403, "user/reset_password", own)
}

func changesOfAddressAreLimited(c *campus) {
	user := c.user("restless", "")
	for i, status := range []int{200, 200, 200, 429} {
		c.want(c.User("restless"), status, "user/request_email_change", fmt.Sprintf(`%s,"cur_password":%q,"email":"stranger%d@example.net"`, user, h.Password, i))
	}
}
