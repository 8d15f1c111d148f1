-- Edits main.tal in headless Neovim, and prints what the editor has made of the server's answers.
-- luacheck: read globals vim

local function say(text)
  io.stdout:write(text, "\n")
end

local function await(condition)
  assert(vim.wait(60000, condition, 10), "the server has not answered")
end

local function put_cursor_on(word)
  vim.fn.cursor(1, 1)
  assert(vim.fn.search(word) > 0, word)
end

local function edit()
  local client = vim.lsp.start_client({ cmd = { vim.env.TALTC, "lsp" }, root_dir = vim.fn.getcwd() })
  vim.cmd("edit main.tal")
  vim.lsp.buf_attach_client(0, client)
  await(function() return vim.lsp.get_client_by_id(client).initialized end)

  put_cursor_on("total := ")
  local line = vim.fn.line(".")
  vim.api.nvim_buf_set_lines(0, line, line, true, { "  totl := 1;" })
  await(function() return #vim.diagnostic.get(0) > 0 end)
  say((vim.diagnostic.get(0)[1].lnum + 1) .. ": " .. vim.diagnostic.get(0)[1].message)
  vim.api.nvim_buf_set_lines(0, line, line + 1, true, {})
  await(function() return #vim.diagnostic.get(0) == 0 end)

  put_cursor_on("scale^up(")
  vim.lsp.buf.hover()
  await(function() return #vim.api.nvim_list_wins() > 1 end)
  local popup = vim.api.nvim_win_get_buf(vim.api.nvim_list_wins()[2])
  say(table.concat(vim.api.nvim_buf_get_lines(popup, 0, -1, true), "\n"))

  vim.lsp.buf.definition()
  await(function() return vim.fn.expand("%:t") ~= "main.tal" end)
  say(vim.fn.expand("%:t") .. ": " .. vim.fn.getline("."))
end

local has_worked, cause = pcall(edit)
say(has_worked and "done" or cause)
vim.cmd("qall!")
