"""Sites, layers, popularity, logs and plans, from files as people save them."""
