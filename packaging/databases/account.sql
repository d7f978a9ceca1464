/* The account with which accountserver makes databases and their accounts.
   Run this once on each database server, as its administrator. First change the
   password, and the host if the daemon runs on another machine. */
CREATE USER 'accountserver'@'127.0.0.1' IDENTIFIED BY 'CHANGE-THIS-password-1';

/* An account can grant only the rights that it holds itself. */
GRANT ALL PRIVILEGES ON *.* TO 'accountserver'@'127.0.0.1' WITH GRANT OPTION;
