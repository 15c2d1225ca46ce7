"""What is known about languages and not about files: names, tokens, placeholders and markup."""
