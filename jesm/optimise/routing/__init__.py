"""The routes that the provisioners may choose from."""
