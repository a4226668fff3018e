"""What a user does in the browser, in ways that a busy computer cannot upset."""

from playwright.async_api import expect

_CLICK_WHEN_ON = """async button => {
  while (button.disabled) await new Promise(resume => setTimeout(resume, 10));
  button.click();
}"""


def button(page, name):
    return page.get_by_role("button", name=name, exact=True)


async def press(page, name):
    """For a button that is off while the data is stale. That may begin between Playwright's look at
    the button and its click, which would then be lost."""
    await button(page, name).hover()
    await button(page, name).evaluate(_CLICK_WHEN_ON)


async def give(page, command):
    """Presses Clamp, Unclamp or Reset, and returns the status of the service's answer."""
    if command == "Unclamp":
        await press(page, "Unclamp…")
        await expect(page.get_by_role("dialog")).to_be_visible()
    async with page.expect_response(f"**/api/clamps/*/{command.lower()}") as answer:
        await press(page, command)
    return (await answer.value).status
